/* Branch-free mathematics that compilers vectorise, and run-time choice of instruction set.
 *
 * libm's exp, log and erfc vectorise only under fast-math, which would break NaN handling. The functions
 * here work out both sides of every choice and then select one, so a loop over them has no branches.
 * Q is the upper tail of the standard normal distribution.
 */
#ifndef GWASPOWER_SIMD_H
#define GWASPOWER_SIMD_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__)
#define GP_INLINE static inline __attribute__((always_inline))
#define GP_FLATTEN __attribute__((flatten))
#else
#define GP_INLINE static __forceinline
#define GP_FLATTEN
#endif

/* GCC's `flatten` inlines calls at every depth, but Clang's stops at the first. A helper that is left
 * out runs on the baseline instruction set, and keeps the loop around it from being vectorised. Cython
 * declares every `cdef inline` function with this macro, after it has included the headers. */
#if defined(__clang__)
#undef CYTHON_INLINE
#define CYTHON_INLINE inline __attribute__((always_inline, unused))
#endif

/* GP_VARIANTS(f) compiles `void f(void *task)` once per instruction set, with the `cdef inline` functions
 * that it calls, and defines `f_at(level, task)` to run one of them: 0 baseline, 1 AVX2, 2 AVX-512.
 * A kernel puts its arguments in a struct, the task, and gives `f` a C name that Cython will not mangle:
 *
 *     cdef extern from *:
 *         "GP_VARIANTS(f)"
 *         void f_at(int level, void* task) noexcept nogil
 *
 *     cdef void f "f"(void* task) noexcept nogil:
 *         cdef Task t = (<Task*> task)[0]
 *
 * The local copy tells the compiler that no store in a loop can change the loop's bounds or pointers. */
#if defined(__GNUC__) && defined(__x86_64__)
#define GP_VARIANTS(f)                                                                      \
    static void f(void *);                                                                  \
    __attribute__((flatten, target("avx2,fma"))) static void f##_avx2(void *t) { f(t); }    \
    __attribute__((flatten, target("avx2,fma,avx512f,avx512dq,avx512vl,avx512bw")))         \
    static void f##_avx512(void *t) { f(t); }                                               \
    __attribute__((flatten)) static void f##_baseline(void *t) { f(t); }                    \
    static void f##_at(int level, void *t) {                                                \
        void (*variant)(void *) = f##_baseline;                                             \
        if (level == 1) variant = f##_avx2;                                                 \
        if (level == 2) variant = f##_avx512;                                               \
        variant(t);                                                                         \
    }

/* Returns the highest level that this processor can run. */
static inline int gp_best_level(void) {
    if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))) return 0;
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw") ? 2 : 1;
}
#else
#define GP_VARIANTS(f)     \
    static void f(void *); \
    GP_FLATTEN static void f##_at(int level, void *t) { (void)level; f(t); }

static inline int gp_best_level(void) { return 0; }
#endif

GP_INLINE uint64_t gp_bits(double x) { uint64_t bits; memcpy(&bits, &x, 8); return bits; }
GP_INLINE double gp_double(uint64_t bits) { double x; memcpy(&x, &bits, 8); return x; }

#define GP_LOG2_E 1.4426950408889634
#define GP_LN2 0.6931471805599453
/* log(2) in two parts. The first ends in enough zero bits for its product with an exponent to be exact. */
#define GP_LN2_HIGH 0.6931471803691238
#define GP_LN2_LOW 1.9082149292705877e-10
/* 1.5 * 2^52. Adding it rounds a double to a whole number, which is left in the sum's lowest bits. */
#define GP_ROUNDER 6755399441055744.0
/* A double has 52 bits of mantissa, below an exponent that is stored with 1023 added. */
#define GP_MANTISSA_BITS 52
#define GP_EXPONENT_BIAS 1023

/* Returns 2^k, given k + GP_ROUNDER. */
GP_INLINE double gp_power_of_two(double shifted) {
    return gp_double((gp_bits(shifted) + GP_EXPONENT_BIAS) << GP_MANTISSA_BITS);
}

/* Returns (exp(r) - 1) / r for |r| <= log(2) / 2, by its Taylor series.
 * Here and below, the even and the odd powers are summed in two chains, to halve the latency. */
GP_INLINE double gp_exp_series(double r) {
    double r2 = r * r;
    double even = 1.0 / 39916800, odd = 1.0 / 479001600;
    even = even * r2 + 1.0 / 362880; odd = odd * r2 + 1.0 / 3628800;
    even = even * r2 + 1.0 / 5040;   odd = odd * r2 + 1.0 / 40320;
    even = even * r2 + 1.0 / 120;    odd = odd * r2 + 1.0 / 720;
    even = even * r2 + 1.0 / 6;      odd = odd * r2 + 1.0 / 24;
    even = even * r2 + 1.0;          odd = odd * r2 + 0.5;
    return even + r * odd;
}

/* Returns exp(x), as 2^k exp(r) with k whole. It is 0 below -708, and exp(709) above 709, so that it is
 * never subnormal or infinite. */
GP_INLINE double gp_exp(double x) {
    double clamped = x > 709.0 ? 709.0 : x;
    double shifted = clamped * GP_LOG2_E + GP_ROUNDER;
    double k = shifted - GP_ROUNDER;
    double r = (clamped - k * GP_LN2_HIGH) - k * GP_LN2_LOW;
    double scale = gp_power_of_two(shifted);
    double value = (1.0 + r * gp_exp_series(r)) * scale;
    return x < -708.0 ? 0.0 : value;
}

GP_INLINE double gp_expm1(double x) {
    const double series_range = 0.34; /* just inside log(2) / 2 */
    double near = x * gp_exp_series(x);
    double far = gp_exp(x) - 1.0;
    return fabs(x) < series_range ? near : far;
}

/* Returns log(x) for positive, finite, normal x; NaN for NaN and infinity.
 * With x = 2^k m and m between sqrt(1/2) and sqrt(2), log(m) is the series of 2 atanh((m - 1) / (m + 1)). */
GP_INLINE double gp_log(double x) {
    const uint64_t bits_of_one = 0x3ff0000000000000ULL;
    const uint64_t bits_of_root_half = 0x3fe6a09e667f3bcdULL;
    const uint64_t mantissa_mask = 0x000fffffffffffffULL;
    /* AVX2 cannot convert a 64-bit integer to a double, so the exponent is written into the mantissa of 2^52. */
    const uint64_t bits_of_two_to_52 = 0x4330000000000000ULL;
    const double two_to_52 = 4503599627370496.0;
    uint64_t moved = gp_bits(x) + (bits_of_one - bits_of_root_half);
    double k = gp_double((moved >> GP_MANTISSA_BITS) | bits_of_two_to_52) - (two_to_52 + GP_EXPONENT_BIAS);
    double m = gp_double((moved & mantissa_mask) + bits_of_root_half);
    double s = (m - 1.0) / (m + 1.0), s2 = s * s, s4 = s2 * s2;
    double even = 2.0 / 17, odd = 2.0 / 19;
    even = even * s4 + 2.0 / 13; odd = odd * s4 + 2.0 / 15;
    even = even * s4 + 2.0 / 9;  odd = odd * s4 + 2.0 / 11;
    even = even * s4 + 2.0 / 5;  odd = odd * s4 + 2.0 / 7;
    even = even * s4 + 2.0;      odd = odd * s4 + 2.0 / 3;
    return k * GP_LN2 + s * (even + s2 * odd) + (x - x); /* x - x is 0 unless x is NaN or infinite */
}

GP_INLINE double gp_log1p(double x) {
    double sum = 1.0 + x;
    return gp_log(sum) + (x - (sum - 1.0)) / sum; /* restores what the addition rounded off */
}

/* Returns Q(x) exp(x^2 / 2) for finite x >= 0, which is Mills's ratio over sqrt(2 pi).
 * tools/fit_normal_tail.py prints the coefficients. */
GP_INLINE double gp_mills(double x) {
    double inverse = 1.0 / (x + 5.0), t = (x - 5.0) * inverse, t2 = t * t;
    double even = 4.947336669721597e-09;
    even = even * t2 - 5.711796434984854e-08;
    even = even * t2 + 4.196236622315215e-07;
    even = even * t2 - 2.757305876450245e-06;
    even = even * t2 + 1.6674640405053948e-05;
    even = even * t2 - 5.9373446030001774e-05;
    even = even * t2 - 0.0007978698884942293;
    even = even * t2 + 0.02079506686107183;
    even = even * t2 + 0.16502036616646917;
    even = even * t2 + 0.4953056159700742;
    even = even * t2 + 0.7691930497500625;
    double odd = 5.392100173719371e-10;
    odd = odd * t2 - 5.2025032250268085e-09;
    odd = odd * t2 + 3.6240290289174393e-08;
    odd = odd * t2 - 3.3160315902947177e-07;
    odd = odd * t2 + 3.978326243548211e-06;
    odd = odd * t2 - 4.976197383820404e-05;
    odd = odd * t2 + 0.0005448988931801902;
    odd = odd * t2 - 0.0029933767497392827;
    odd = odd * t2 - 0.06911863870764244;
    odd = odd * t2 - 0.3135331566712685;
    odd = odd * t2 - 0.665382502890057;
    return (even + t * odd) * inverse;
}

/* Returns Q(x), to a relative 1e-13. */
GP_INLINE double gp_tail(double x) {
    const double largest = 40.0; /* the tail has underflowed by here, and gp_mills needs a finite number */
    double size = fabs(x) > largest ? largest : fabs(x);
    double tail = gp_mills(size) * gp_exp(-0.5 * size * size);
    return x < 0.0 ? 1.0 - tail : tail;
}

/* Returns Q(x) to a relative 1e-4, in half the time. tools/fit_normal_tail.py prints the coefficients. */
GP_INLINE double gp_quick_tail(double x) {
    const double largest = 37.0; /* the exponential cannot underflow up to here, so it needs no check */
    double size = fabs(x) > largest ? largest : fabs(x);
    double t = 3.0 / (3.0 + size);
    double mills = t * (0.1329660824854394 + t * (0.13314011431887543 + t * (0.11902124057923641 +
                   t * (0.07514112609045544 + t * (0.09939770452683888 - t * 0.059666268000845554)))));
    /* This is gp_exp with a shorter series. */
    double exponent = -0.5 * size * size;
    double shifted = exponent * GP_LOG2_E + GP_ROUNDER;
    double r = exponent - (shifted - GP_ROUNDER) * GP_LN2, r2 = r * r;
    double series = (1.0 + r) + r2 * ((0.5 + r * (1.0 / 6)) + r2 * ((1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720)));
    double tail = mills * series * gp_power_of_two(shifted);
    return x < 0.0 ? 1.0 - tail : tail;
}

/* GP_ADD_UP is the body of gp_sum and gp_dot. It adds the terms from `i` to `n` into `total`, where TERM(i) is
 * one term, and QUAD(k) is the k-th vector of four terms from `i` on.
 *
 * Compilers may not reorder a floating-point sum, so it keeps 16 running totals side by side.
 * The last three terms are written out: as a loop they would be vectorised anew at every call. */
#if defined(__GNUC__)
typedef double gp_quad __attribute__((vector_size(32), aligned(8), may_alias));
#define GP_QUAD(p, k) (*(const gp_quad *)((p) + i + 4 * (k)))
#define GP_ADD_UP(QUAD, TERM)                                                 \
    gp_quad s0 = {0}, s1 = {0}, s2 = {0}, s3 = {0};                           \
    _Pragma("GCC unroll 1") for (; i + 16 <= n; i += 16) {                    \
        s0 += QUAD(0); s1 += QUAD(1); s2 += QUAD(2); s3 += QUAD(3);           \
    }                                                                         \
    _Pragma("GCC unroll 1") for (; i + 4 <= n; i += 4) s0 += QUAD(0);         \
    s0 = (s0 + s1) + (s2 + s3);                                               \
    total = (s0[0] + s0[2]) + (s0[1] + s0[3]);                                \
    if (i < n) total += TERM(i);                                              \
    if (i + 1 < n) total += TERM(i + 1);                                      \
    if (i + 2 < n) total += TERM(i + 2);
#else
#define GP_ADD_UP(QUAD, TERM) for (; i < n; i++) total += TERM(i);
#endif
#define GP_VALUES(k) GP_QUAD(a, k)
#define GP_VALUE(i) a[i]
#define GP_PRODUCTS(k) GP_QUAD(a, k) * GP_QUAD(b, k)
#define GP_PRODUCT(i) a[i] * b[i]

GP_INLINE double gp_sum(const double *a, ptrdiff_t n) {
    double total = 0.0;
    ptrdiff_t i = 0;
    GP_ADD_UP(GP_VALUES, GP_VALUE)
    return total;
}

GP_INLINE double gp_dot(const double *a, const double *b, ptrdiff_t n) {
    double total = 0.0;
    ptrdiff_t i = 0;
    GP_ADD_UP(GP_PRODUCTS, GP_PRODUCT)
    return total;
}

#endif
