# Each vectorised kernel is written once and built for every instruction set.
vectorised = files(
  'assemble.c',
  'check.c',
  'cholesky.c',
  'cover.c',
  'dense.c',
  'elliptical.c',
  'evaluate.c',
  'families.c',
  'gather.c',
  'grid.c',
  'horizontal.c',
  'latlon.c',
  'panel.c',
  'penta_factor.c',
  'penta_solve.c',
  'poisson.c',
  'quadratic.c',
  'standin_choose.c',
  'standin_pivot.c',
  'standin_solve.c',
  'system.c',
  'table.c',
)
plain = files('boxes.c', 'dispatch.c', 'select.c', 'standin_order.c')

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
