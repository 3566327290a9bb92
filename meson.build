project(
  'pyoi',
  'c',
  meson_version: '>=1.2',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=release'],
)

cc = meson.get_compiler('c')
if cc.get_id() == 'msvc'
  error('MSVC lacks the vector types that pyoi is written in; install Clang and set CC=clang')
endif

subdir('csrc')

if get_option('driver')
  subdir('tests/kernels')
  subdir_done()
endif

add_languages('cython', native: false)
py = import('python').find_installation(pure: false)

# The generated C only passes arrays to the kernels, so it is built for a short wait. Most of it
# is Cython's support for memoryviews, which the modules share.
level = get_option('optimization') == '0' ? '0' : '1'
glue = {
  'override_options': ['optimization=' + level, 'warning_level=1', 'werror=false'],
  'subdir': 'pyoi/_core',
  'install': true,
}
support = custom_target(
  output: '_cython.c',
  command: [meson.get_compiler('cython').cmd_array(), '-3', '--generate-shared=@OUTPUT@'],
)
py.extension_module('_cython', support, kwargs: glue)

modules = ['dense', 'gridpp', 'penta', 'poisson', 'problem', 'selection', 'sparse', 'structs', 'sums', 'trees']
sources = ['_core/oi.pxd', '_core/structs.pxd', '_core/trees.pxd']
foreach name : modules
  py.extension_module(
    name,
    'pyoi/_core' / name + '.pyx',
    dependencies: kernels,
    cython_args: [
      '-Xboundscheck=False',
      '-Xwraparound=False',
      '--shared=pyoi._core._cython',
      '-I' + meson.project_source_root(),
    ],
    kwargs: glue,
  )
  sources += '_core' / name + '.pyx'
endforeach

# A checkout that has been run holds caches, and Meson takes no patterns.
list_caches = '''import os, sys
for folder, _, _ in os.walk(sys.argv[1]):
    print(os.path.relpath(os.path.join(folder, "__pycache__"), sys.argv[1]))'''
caches = run_command(py, '-c', list_caches, meson.project_source_root() / 'pyoi', check: true)

install_subdir(
  'pyoi',
  install_dir: py.get_install_dir(),
  install_tag: 'python-runtime',
  exclude_files: sources,
  exclude_directories: caches.stdout().split(),
)
