/* Substitution, included once for each type F of the factors and T of the unknowns. */

INLINE void NAME(forward)(const oi_penta *f, sequence b, double *x, const int form)
{
    const ptrdiff_t n = f->order;
    const F *in = (const F *)f->planes, *fill = (const F *)f->fill;
    const T zero = {0};
    /* Without pivoting, the results one and two rows above. With it, the two rows in waiting. */
    T p = zero, q = zero, tile[W];
    if (form == OI_PIVOTED) {
        fetch(tile, b, 0);
        p = tile[0], q = tile[1];
    }
    for (ptrdiff_t i = 0; i < n; i += W) {
        fetch(tile, b, form == OI_PIVOTED ? i + 2 : i);
        const ptrdiff_t rows = least(W, n - i);
        UNROLL for (int j = 0; j < W; j++) {
            if (j >= rows) break;
            T y = tile[j];
            if (form == OI_PIVOTED) {
                T swap = fill[OI_SWAP * n + i + j] - zero;
                T second = pick(swap == 1, p, q), third = pick(swap == 2, p, y);
                y = pick(swap == 2, y, pick(swap == 1, q, p));
                p = second - in[OI_L1 * n + i + j] * y;
                q = third - in[OI_L2 * n + i + j] * y;
            } else {
                y -= in[OI_L2 * n + i + j] * q;
                if (form == OI_UNPIVOTED) y -= in[OI_L1 * n + i + j] * p;
                q = p, p = y;
            }
            tile[j] = y * in[OI_OVER_PIVOT * n + i + j];
        }
        put(tile, x + i, b.lane, rows);
    }
}

INLINE void NAME(backward)(const oi_penta *f, double *x, ptrdiff_t lane, const int form)
{
    const ptrdiff_t n = f->order;
    const F *in = (const F *)f->planes, *fill = (const F *)f->fill;
    const sequence y = {x, 0, 0, n, lane};
    T x1 = {0}, x2 = {0}, x3 = {0}, x4 = {0}, tile[W];
    for (ptrdiff_t i = (n - 1) / W * W; i >= 0; i -= W) {
        fetch(tile, y, i);
        const ptrdiff_t rows = least(W, n - i);
        UNROLL for (int j = W - 1; j >= 0; j--) {
            if (j >= rows) continue;
            T value = tile[j];
            if (form == OI_PIVOTED) {
                value -= fill[OI_U4 * n + i + j] * x4;
                value -= fill[OI_U3 * n + i + j] * x3;
            }
            value -= in[OI_U2 * n + i + j] * x2;
            if (form != OI_DECOUPLED) value -= in[OI_U1 * n + i + j] * x1;
            x4 = x3, x3 = x2, x2 = x1;
            tile[j] = x1 = value;
        }
        put(tile, x + i, lane, rows);
    }
}

static void NAME(solve)(const oi_penta *f, const double *b, double *x, ptrdiff_t lane)
{
    const sequence side = {b, 0, 0, f->order, lane};
    UNROLL for (int form = OI_DECOUPLED; form <= OI_PIVOTED; form++) {
        if (form != f->form) continue;
        NAME(forward)(f, side, x, form);
        NAME(backward)(f, x, lane, form);
    }
}

#undef F
#undef T
#undef NAME
