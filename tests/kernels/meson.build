driver = executable(
  'driver',
  files('algebra.c', 'driver.c', 'families.c', 'gridpp.c', 'sparse.c', 'sums.c', 'volumes.c'),
  dependencies: kernels,
  link_args: get_option('sanitize') ? '-fsanitize=address,undefined' : [],
)
test('kernels', driver, timeout: 300)
