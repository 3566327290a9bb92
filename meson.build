project(
  'pyoi',
  'c',
  'cython',
  meson_version: '>=1.2',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=release'],
)

cc = meson.get_compiler('c')
py = import('python').find_installation(pure: false)

subdir('csrc')

foreach name : ['dense', 'penta', 'poisson', 'problem', 'selection', 'standin', 'structs']
  py.extension_module(
    name,
    'pyoi/_core' / name + '.pyx',
    dependencies: kernels,
    cython_args: ['-Xboundscheck=False', '-Xwraparound=False', '-I', meson.project_source_root()],
    override_options: ['warning_level=1', 'werror=false'],  # generated code
    subdir: 'pyoi/_core',
    install: true,
  )
endforeach

install_subdir('pyoi', install_dir: py.get_install_dir(), install_tag: 'python-runtime')
