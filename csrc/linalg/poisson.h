/* The tridiagonal systems that a transform in longitude leaves, one for each wavenumber:
 *
 *     before[i] (x[i-1] - x[i]) + after[i] (x[i+1] - x[i]) - damping[i][m] x[i] = f[i]
 *
 * An infinite damping holds x at zero, as at a pole for every wavenumber but 0. The first
 * `pivoted` systems may be indefinite; the rest must have no negative damping. One with no damping
 * at all is singular, and is solved with zero in its last row.
 */
#ifndef OI_POISSON_H
#define OI_POISSON_H

#include <stddef.h>

/* What elimination with row exchanges keeps of a row. */
enum { OI_EXCHANGED, OI_MULTIPLIER, OI_RECIPROCAL, OI_UPPER, OI_SECOND_UPPER, OI_ROW_FACTORS };

/* Both arrays of factors start as zeros, and end in this many more, since vectors read past a row.
 */
#define OI_POISSON_PADDING 8

typedef struct oi_poisson {
    ptrdiff_t rows, waves, pivoted;
    const double *before, *after;  /* by row; before[0] and after[rows - 1] are 0 */
    double *reciprocals;           /* [row][waves - pivoted] */
    double *factors;               /* [row][OI_ROW_FACTORS][pivoted] */
} oi_poisson;

#ifdef ISA
/* `damping` is [row][wave]. */
void ISA(poisson_factor)(const oi_poisson *, const double *damping);
/* In place, on `count` complex spectra of [row][wave]. */
void ISA(poisson_solve)(const oi_poisson *, ptrdiff_t count, double *spectra);
#endif

#endif
