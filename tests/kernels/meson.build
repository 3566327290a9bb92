driver = executable(
  'driver',
  files('algebra.c', 'driver.c', 'families.c', 'standin.c', 'volumes.c'),
  dependencies: kernels,
  override_options: ['optimization=1'],
)
test('kernels', driver, timeout: 300)
