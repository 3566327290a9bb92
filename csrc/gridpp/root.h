/* The inverse square root of a symmetric matrix, applied to one vector. Each lane has its own.
 *
 * No eigenvectors are needed. Reflections make the matrix tridiagonal, and the root is then a short
 * sum of shifted inverses, each of which costs one sweep down and one up. Nothing iterates, so the
 * lanes keep in step and the work grows only with the logarithm of the condition number.
 */
#ifndef OI_GRIDPP_ROOT_H
#define OI_GRIDPP_ROOT_H

#include "simd/isa.h"

enum {
    RULES = 12,  /* rule r serves eigenvalues from 1 to 16^(r + 1) */
    SHIFTS = 40, /* the most that a rule has */
};

/* 1 / sqrt(x) is the sum of weight / (x + shift), to 1e-8. The first shift is 0, with no weight. */
typedef struct {
    int count; /* 0 until the rule is first needed */
    double shift[SHIFTS], weight[SHIFTS];
} rule;

typedef struct {
    ptrdiff_t order, stride;
    vec *matrix; /* the lower triangle by rows, with no eigenvalue below 1; it is overwritten */
    vec *work;   /* ROOT_WORK * order */
    rule *rules; /* RULES of them */
} symmetric;

enum { ROOT_WORK = 3 + 2 * SHIFTS };

/* Replaces x by A^(-1/2) x, and returns x' A^-1 g for the x that was given. Overwrites g. */
vec ISA(gridpp_inverse_root)(const symmetric *, vec *x, vec *g);

/* Replaces x by A^(1/2) x. */
void ISA(gridpp_root)(const symmetric *, vec *x);

#endif
