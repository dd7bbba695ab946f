/* One row's value in a tile of one or two axes. A term is both outputs' coefficients of 8 powers of x.
 * A single output of two axes is held as two: its even part in y, and its odd part over y.
 *
 * It leaves four numbers: both outputs' even parts, and then their odd parts over x. Finishing them in
 * a later loop shortens the chain of steps that wait for each other, which is what bounds the speed.
 */
#ifndef GWASPOWER_PLANE_H
#define GWASPOWER_PLANE_H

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

/* With one term for each power of y. There are 1 or 8 of them, or 4 for a single output's powers of y². */
GP_INLINE void gp_plane(const double *terms, double count, double x, double y, double *out) {
    const double x2 = x * x, x4 = x2 * x2, y2 = y * y;
    for (int lane = 0; lane < GP_LANES; lane++) {
        const gp_lanes *c = (const gp_lanes *)terms + lane;
        gp_lanes sum;
        if (count == 4)
            sum = (GP_TERM(0) + y2 * GP_TERM(1)) + (y2 * y2) * (GP_TERM(2) + y2 * GP_TERM(3));
        else if (count == 8)
            sum = ((GP_TERM(0) + y * GP_TERM(1)) + y2 * (GP_TERM(2) + y * GP_TERM(3))) +
                  (y2 * y2) * ((GP_TERM(4) + y * GP_TERM(5)) + y2 * (GP_TERM(6) + y * GP_TERM(7)));
        else
            sum = GP_TERM(0);
        ((gp_lanes *)out)[lane] = sum;
    }
}

#endif
