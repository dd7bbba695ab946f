/* One row's value in a tile. A term is 16 numbers: for each of 8 powers of x, the two outputs' coefficients.
 *
 * These leave four numbers: both outputs' even parts, and then their odd parts over x. Finishing them in
 * a later loop shortens the chain of steps that wait for each other, which is what bounds the speed.
 */
#ifndef GWASPOWER_TILES_H
#define GWASPOWER_TILES_H

#include "simd.h"

#if defined(__GNUC__)
#define GP_LANES 1
typedef gp_quad gp_lanes;
#else
#define GP_LANES 4
typedef double gp_lanes;
#endif

/* The part of term j in the given lanes, at the square and the fourth power of x. */
#define GP_TERM(j)                                                                          \
    ((c[(4 * (j)) * GP_LANES] + x2 * c[(4 * (j) + 1) * GP_LANES]) +                         \
     x4 * (c[(4 * (j) + 2) * GP_LANES] + x2 * c[(4 * (j) + 3) * GP_LANES]))

/* With one term for each power of y. There are 0, 1 or 8 of them. */
GP_INLINE void gp_plane(const double *terms, double count, double x, double y, double *out) {
    const double x2 = x * x, x4 = x2 * x2, y2 = y * y;
    for (int lane = 0; lane < GP_LANES; lane++) {
        const gp_lanes *c = (const gp_lanes *)terms + lane;
        gp_lanes sum = {0};
        if (count > 1)
            sum = ((GP_TERM(0) + y * GP_TERM(1)) + y2 * (GP_TERM(2) + y * GP_TERM(3))) +
                  (y2 * y2) * ((GP_TERM(4) + y * GP_TERM(5)) + y2 * (GP_TERM(6) + y * GP_TERM(7)));
        else if (count > 0)
            sum = GP_TERM(0);
        ((gp_lanes *)out)[lane] = sum;
    }
}

/* With any terms in three further variables, whose exponents follow the terms, four bytes to each. */
GP_INLINE void gp_space(const double *terms, ptrdiff_t count, double x, double y, double z, double w, double *out) {
    const double x2 = x * x, x4 = x2 * x2;
    double ys[8] = {1, y}, zs[8] = {1, z}, ws[8] = {1, w};
    for (int j = 2; j < 8; j++) {
        ys[j] = ys[j / 2] * ys[j - j / 2];
        zs[j] = zs[j / 2] * zs[j - j / 2];
        ws[j] = ws[j / 2] * ws[j - j / 2];
    }
    for (int lane = 0; lane < GP_LANES; lane++) {
        const unsigned char *exponents = (const unsigned char *)(terms + 16 * count);
        const gp_lanes *c = (const gp_lanes *)terms + lane;
        gp_lanes sum = {0};
        for (ptrdiff_t j = 0; j < count; j++, exponents += 4)
            sum += (ys[exponents[0]] * zs[exponents[1]] * ws[exponents[2]]) * GP_TERM(j);
        ((gp_lanes *)out)[lane] = sum;
    }
}

#endif
