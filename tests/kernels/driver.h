/* Each member of oi_kernels against plain loops, for processors that only an emulator offers. */
#ifndef DRIVER_H
#define DRIVER_H

#include <math.h>

#include "search/kd_tree.h"
#include "simd/arena.h"

#define FOR(i, n) for (ptrdiff_t i = 0; i < (n); i++)
#define PI 3.14159265358979323846

extern const oi_kernels *kernels;

/* Zeros, aligned to 64 bytes, that last until the test ends. */
double *zeros(ptrdiff_t count);
double uniform(double low, double high);
double *uniforms(ptrdiff_t count, double low, double high);

/* Fails the test unless the two are within `tolerance` times the larger of 1 and the expected. */
#define NEAR(found, expected, tolerance) near(found, expected, tolerance, __FILE__, __LINE__)
#define EQUAL(found, expected) NEAR(found, expected, 0)
void near(double found, double expected, double tolerance, const char *file, int line);

/* Of a positive definite matrix. */
double *plain_inverse(ptrdiff_t n, const double *matrix);

/* Scalars of unit amplitude at level 0, scattered over part of the earth. */
oi_points scatter(ptrdiff_t count, double length);
/* Gives each point a value of its own for the attribute, to be written. */
double *column(oi_points *, int attribute);
/* It rearranges the points. */
oi_tree grown(ptrdiff_t count, int axes, double *point, ptrdiff_t leaf);

void test_exponential(void), test_locate(void), test_cholesky(void), test_penta(void);
void test_poisson(void), test_tabulated(void), test_elliptical(void), test_product(void);
void test_zonal(void), test_volumes(void), test_gridpp(void), test_neighbours(void);
void test_factor(void), test_local(void), test_sums(void), test_simulate(void);
void test_ensemble(void);

#endif
