# Each vectorised kernel is written once and built for every instruction set.
vectorised = files(
  'covariance/assemble.c',
  'covariance/dense.c',
  'covariance/elliptical.c',
  'covariance/ensemble.c',
  'covariance/families.c',
  'covariance/gather.c',
  'covariance/isotropic.c',
  'covariance/latlon.c',
  'gridpp/ensemble.c',
  'gridpp/pivot.c',
  'gridpp/root.c',
  'gridpp/select.c',
  'gridpp/solve.c',
  'kernel_table.c',
  'linalg/cholesky_panels.c',
  'linalg/cholesky_row_major.c',
  'linalg/pentadiagonal/factor.c',
  'linalg/pentadiagonal/solve.c',
  'linalg/poisson.c',
  'solve/evaluate.c',
  'solve/evaluate_columns.c',
  'solve/leave_one_out.c',
  'solve/leave_one_out_check.c',
  'solve/system.c',
  'solve/variance_reduction.c',
  'sparse/factor.c',
  'sparse/local.c',
  'sparse/simulate.c',
  'sums/pairs.c',
  'sums/traverse.c',
  'sums/weights.c',
  'volumes/coverage.c',
)
plain = files(
  'dispatch.c',
  'gridpp/order.c',
  'search/kd_tree.c',
  'search/neighbours.c',
  'sparse/clusters.c',
  'sums/patches.c',
  'volumes/lorenc_boxes.c',
  'volumes/nearest.c',
)

instruction_sets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += {
    'avx2': ['-mavx2', '-mfma'],
    'avx512': ['-mavx2', '-mfma', '-mavx512f', '-mavx512dq', '-mavx512vl'],
  }
endif

common = cc.get_supported_arguments('-ffp-contract=fast', '-fno-math-errno')
if get_option('sanitize')
  common += ['-g', '-fsanitize=address,undefined', '-fno-sanitize-recover=all']
endif
libraries = [
  static_library('plain', plain, c_args: common, gnu_symbol_visibility: 'hidden'),
]
foreach name, flags : instruction_sets
  libraries += static_library(
    name,
    vectorised,
    c_args: common + flags + ['-DOI_ISA=' + name],
    gnu_symbol_visibility: 'hidden',
  )
endforeach

kernels = declare_dependency(
  link_with: libraries,
  include_directories: '.',
  dependencies: cc.find_library('m', required: false),
)
