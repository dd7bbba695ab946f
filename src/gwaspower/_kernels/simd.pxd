# Declares the functions of simd.h, which stand in for libm's inside loops that must be vectorised.
# That header gives each one's range and accuracy. Q is the upper tail of the standard normal distribution.

cdef extern from "simd.h" nogil:
    double gp_exp(double x) noexcept
    double gp_expm1(double x) noexcept
    double gp_log(double x) noexcept
    double gp_log1p(double x) noexcept

    double gp_tail(double x) noexcept  # Q(x)
    double gp_quick_tail(double x) noexcept  # Q(x), to four digits
    double gp_mills(double x) noexcept  # Q(x)·exp(x²/2), for x ≥ 0

    double gp_sum(const double* a, Py_ssize_t n) noexcept
    double gp_dot(const double* a, const double* b, Py_ssize_t n) noexcept

    unsigned long long gp_bits(double x) noexcept  # the same 64 bits, as an integer
    double gp_double(unsigned long long bits) noexcept  # the inverse of `gp_bits`

    int gp_best_level() noexcept  # of the instruction sets; kernels ask `cpu.level` instead
