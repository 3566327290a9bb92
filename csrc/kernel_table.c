/* The table of kernels for one instruction set, and the two that only wrap a vector function. */
#include "simd/isa.h"
#include "linalg/poisson.h"

static void exponential(ptrdiff_t n, const double *x, double *y)
{
    for (ptrdiff_t i = 0; i < n; i += W) store_some(y + i, vexp(load_some(x + i, n - i)), n - i);
}

static void locate(ptrdiff_t n, const double *lat, const double *lon, double radius, double *out)
{
    for (ptrdiff_t i = 0; i < n; i += W) {
        vec sin_lat, cos_lat, sin_lon, cos_lon;
        vsincos_degrees(load_some(lat + i, n - i), &sin_lat, &cos_lat);
        vsincos_degrees(load_some(lon + i, n - i), &sin_lon, &cos_lon);
        vec axis = radius * cos_lat;
        vec values[5] = {axis * cos_lon, axis * sin_lon, radius * sin_lat, -sin_lon, cos_lon};
        UNROLL for (int k = 0; k < 5; k++) store_some(out + k * n + i, values[k], n - i);
    }
}

#define TEXT_(name) #name
#define TEXT(name) TEXT_(name)

const oi_kernels ISA(kernels) = {
    .name = TEXT(OI_ISA),
    .width = W,
    .exponential = exponential,
    .locate = locate,
    .cholesky = ISA(cholesky),
    .adopt = ISA(adopt),
    .lower = ISA(lower),
    .solve = ISA(solve),
    .inverse = ISA(inverse),
    .poisson_factor = ISA(poisson_factor),
    .poisson_solve = ISA(poisson_solve),
    .penta_factor = ISA(penta_factor),
    .penta_solve = ISA(penta_solve),
    .penta_sweep = ISA(penta_sweep),
    .gridpp = ISA(gridpp),
    .covariance = ISA(covariance),
    .keep_factors = ISA(keep_factors),
    .coefficients = ISA(coefficients),
    .innovations = ISA(innovations),
    .check = ISA(check),
    .evaluate = ISA(evaluate),
    .evaluate_columns = ISA(evaluate_columns),
    .evaluate_locally = ISA(evaluate_locally),
    .factor_blocks = ISA(factor_blocks),
    .apply_blocks = ISA(apply_blocks),
    .simulate_blocks = ISA(simulate_blocks),
    .scatter = ISA(scatter),
    .collect = ISA(collect),
    .weigh_patches = ISA(weigh_patches),
    .fast_sum = ISA(fast_sum),
};
