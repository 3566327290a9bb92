/* Elimination, included once for each T with its own NAME(). */

/* Balgovind et al. (1983), Appendix A, if `coupled` is 0. Lanes of the result are 0 where the
 * factors are stable. If `carried`, L is applied at once to the right-hand side band[5], and is not
 * stored: the result, over the pivots, takes the pivots' plane. */
INLINE T NAME(eliminate)(const oi_penta *f, const sequence *band, const int coupled,
                         const int carried)
{
    const ptrdiff_t n = f->order;
    T *restrict out = (T *)f->planes;
    const T zero = {0};
    /* Of the rows one and two above: the reciprocal pivot, and U's entries before scaling. */
    T r1 = zero, r2 = zero, d1 = zero, d2 = zero, e1 = zero, e2 = zero;
    T size1 = zero, size2 = zero; /* and the sizes of those entries */
    T y1 = zero, y2 = zero;       /* and the right-hand side */
    const int alone = sizeof(T) == sizeof(double);
    vec doubt = {0};
    for (ptrdiff_t i = 0; i < n; i += W) {
        _Alignas(vec) T tile[6][W], growths[W], pivots[W];
        if (alone) store((double *)growths, splat(0)), store((double *)pivots, splat(1));
        UNROLL for (int k = 0; k < 5; k++)
            if (coupled || k % 2 == 0) fetch(tile[k], band[k], i);
        if (carried) fetch(tile[5], band[5], i);
        const ptrdiff_t rows = least(W, n - i);
        UNROLL for (int j = 0; j < W; j++) {
            if (j >= rows) break;
            if (!alone) {
                /* Five bands of each lane are more streams than a processor follows by itself. */
                ask_for(band[4].at, 5 * W * (n + i + j), 5 * W);
                if (carried) ask_for(band[5].at, W * (n + i + j), W);
                else for (int k = 0; k < 3 + 2 * coupled; k++) ask_for(out + k * n + i + j, 32 * W, 1);
            }
            T a = tile[0][j], c = tile[2][j], e = tile[4][j], d = zero;
            T l2 = a * r2, pivot = c - l2 * e2;
            T growth = size(l2) * size2, y = zero;
            if (carried) y = tile[5][j] - l2 * y2;
            if (coupled) {
                T b = tile[1][j];
                d = tile[3][j];
                b -= l2 * d2;
                T l1 = b * r1;
                pivot -= b * (d1 * r1);
                d -= l1 * e1;
                growth += size(l1) * size1;
                if (carried) y -= l1 * y1;
                else out[OI_L1 * n + i + j] = l1;
            }
            T r = 1 / pivot;
            if (carried) out[OI_OVER_PIVOT * n + i + j] = y * r;
            else out[OI_L2 * n + i + j] = l2, out[OI_OVER_PIVOT * n + i + j] = r;
            out[OI_U2 * n + i + j] = e * r;
            if (coupled) out[OI_U1 * n + i + j] = d * r;
            r2 = r1, d2 = d1, e2 = e1, size2 = size1, y2 = y1;
            r1 = r, d1 = d, e1 = e, size1 = size(d) + size(e), y1 = y;
            growths[j] = growth, pivots[j] = pivot;
            if (alone) continue;
            doubt += doubt_of((vec *)tile + j, W, coupled, ((vec *)growths)[j], ((vec *)pivots)[j]);
        }
        if (alone) doubt += doubt_of((vec *)tile, 1, coupled, *(vec *)growths, *(vec *)pivots);
    }
    return _Generic(zero, double: sum_lanes(doubt), default: doubt);
}

/* A difference that is less than the rounding of `l` is a zero, however the processor rounds. */
INLINE T NAME(reduce)(T a, T l, T u)
{
    T difference = a - l * u;
    return pick(size(difference) < 0.75 * DBL_EPSILON * size(a), (T){0}, difference);
}

/* Partial pivoting. Lanes of the result are 0 where the system is regular. */
static T NAME(pivot)(const oi_penta *f, const sequence band[5])
{
    const ptrdiff_t n = f->order;
    T *restrict out = (T *)f->planes, *restrict fill = (T *)f->fill;
    const T zero = {0};
    /* The three rows that reach the pivot's column, from that column on. */
    T top[5], middle[5], tile[5][W], doubt = zero;
    UNROLL for (int k = 0; k < 5; k++) fetch(tile[k], band[k], 0);
    UNROLL for (int k = 0; k < 5; k++) {
        top[k] = k < 3 ? tile[k + 2][0] : zero;
        middle[k] = k < 4 ? tile[k + 1][1] : zero;
    }
    for (ptrdiff_t i = 0; i < n; i += W) {
        UNROLL for (int k = 0; k < 5; k++) fetch(tile[k], band[k], i + 2);
        const ptrdiff_t rows = least(W, n - i);
        for (ptrdiff_t j = 0; j < rows; j++) {
            T s0 = size(top[0]), s1 = size(middle[0]), s2 = size(tile[0][j]);
            T swap = pick((s2 > s0) & (s2 > s1), zero + 2, pick(s1 > s0, zero + 1, zero));
            T u[5], second[5], third[5];
            UNROLL for (int k = 0; k < 5; k++) {
                u[k] = pick(swap == 2, tile[k][j], pick(swap == 1, middle[k], top[k]));
                second[k] = pick(swap == 1, top[k], middle[k]);
                third[k] = pick(swap == 2, top[k], tile[k][j]);
            }
            T l1 = second[0] / u[0], l2 = third[0] / u[0], r = 1 / u[0];
            UNROLL for (int k = 0; k < 4; k++) {
                top[k] = NAME(reduce)(second[k + 1], l1, u[k + 1]);
                middle[k] = NAME(reduce)(third[k + 1], l2, u[k + 1]);
            }
            top[4] = middle[4] = zero;
            UNROLL for (int k = 1; k < 5; k++) u[k] *= r;
            out[OI_L1 * n + i + j] = l1, out[OI_L2 * n + i + j] = l2;
            out[OI_OVER_PIVOT * n + i + j] = r;
            out[OI_U1 * n + i + j] = u[1], out[OI_U2 * n + i + j] = u[2];
            fill[OI_U3 * n + i + j] = u[3], fill[OI_U4 * n + i + j] = u[4];
            fill[OI_SWAP * n + i + j] = swap;
            doubt += 0 * (l1 + l2 + r + u[1] + u[2] + u[3] + u[4]) + pick(r == 0, zero + 1, zero);
        }
    }
    return doubt;
}

/* The first lane that is not 0, or -1. */
static int NAME(doubtful)(T doubt)
{
    double lanes[sizeof(T) / sizeof(double)];
    memcpy(lanes, &doubt, sizeof lanes);
    for (int k = 0; k < (int)(sizeof lanes / sizeof *lanes); k++)
        if (lanes[k] != 0) return k;
    return -1;
}

static int NAME(factor)(oi_penta *f, const sequence band[5])
{
    T doubt = f->form == OI_DECOUPLED ? NAME(eliminate)(f, band, 0, 0)
                                      : NAME(eliminate)(f, band, 1, 0);
    if (NAME(doubtful)(doubt) < 0) return -1;
    f->form = OI_PIVOTED;
    return NAME(doubtful)(NAME(pivot)(f, band));
}

/* Solves in one pass down and one up. Returns 0, with x untouched, if rows must be exchanged. */
static int NAME(sweep)(const oi_penta *f, const sequence band[6], double *x)
{
    if (NAME(doubtful)(NAME(eliminate)(f, band, 1, 1)) >= 0) return 0;
    const ptrdiff_t n = f->order;
    const T *in = (const T *)f->planes;
    T x1 = {0}, x2 = {0}, tile[W] = {0};
    for (ptrdiff_t i = (n - 1) / W * W; i >= 0; i -= W) {
        const ptrdiff_t rows = least(W, n - i);
        UNROLL for (int j = W - 1; j >= 0; j--) {
            if (j >= rows) continue;
            T value = in[OI_OVER_PIVOT * n + i + j] - in[OI_U2 * n + i + j] * x2;
            value -= in[OI_U1 * n + i + j] * x1;
            x2 = x1;
            tile[j] = x1 = value;
        }
        put(tile, x + i, n, rows);
    }
    return 1;
}

#undef T
#undef NAME
