/* Evaluates one row in a tile of a "plane": a table of at most two axes, x and y, and two outputs. See tiles.pyx.
 *
 * The tile has a term for each power of y. A term is 16 numbers: both outputs' coefficients of each of 8 powers
 * of x. A single output of two axes is held as two outputs: its even part in y, and its odd part over y.
 *
 * The result is four numbers: both outputs' even parts in x, and then their odd parts over x. Finishing them in
 * a later loop shortens the chain of steps that wait for each other, which is what bounds the speed.
 */
#ifndef GWASPOWER_PLANE_H
#define GWASPOWER_PLANE_H

#include "simd.h"

/* The four numbers are one vector where the compiler has vector types, and otherwise four turns of a loop. */
#if defined(__GNUC__)
#define GP_PLANE_TURNS 1
typedef gp_quad gp_plane_part;
#else
#define GP_PLANE_TURNS 4
typedef double gp_plane_part;
#endif

/* Term j as a cubic in x², from the variables `coefficients`, `x2` and `x4` of gp_plane. */
#define GP_PLANE_COEFFICIENT(j, power) coefficients[(4 * (j) + (power)) * GP_PLANE_TURNS]
#define GP_TERM(j)                                                    \
    ((GP_PLANE_COEFFICIENT(j, 0) + x2 * GP_PLANE_COEFFICIENT(j, 1)) + \
     x4 * (GP_PLANE_COEFFICIENT(j, 2) + x2 * GP_PLANE_COEFFICIENT(j, 3)))

/* Write the four numbers to `out`. There are 8 terms, or 4 for a single output's powers of y², or 1 without y. */
GP_INLINE void gp_plane(const double *terms, double term_count, double x, double y, double *out) {
    const double x2 = x * x;
    const double x4 = x2 * x2;
    const double y2 = y * y;
    for (int turn = 0; turn < GP_PLANE_TURNS; turn++) {
        const gp_plane_part *coefficients = (const gp_plane_part *)terms + turn;
        gp_plane_part sum;
        if (term_count == 4)
            sum = (GP_TERM(0) + y2 * GP_TERM(1)) + (y2 * y2) * (GP_TERM(2) + y2 * GP_TERM(3));
        else if (term_count == 8)
            sum = ((GP_TERM(0) + y * GP_TERM(1)) + y2 * (GP_TERM(2) + y * GP_TERM(3))) +
                  (y2 * y2) * ((GP_TERM(4) + y * GP_TERM(5)) + y2 * (GP_TERM(6) + y * GP_TERM(7)));
        else
            sum = GP_TERM(0);
        ((gp_plane_part *)out)[turn] = sum;
    }
}

#endif
