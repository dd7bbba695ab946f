cdef extern from "simd.h" nogil:
    double gp_exp(double x) noexcept
    double gp_expm1(double x) noexcept
    double gp_log(double x) noexcept
    double gp_log1p(double x) noexcept
    double gp_mills(double x) noexcept
    double gp_tail(double x) noexcept
    double gp_quick_tail(double x) noexcept
    double gp_sum(const double* a, Py_ssize_t n) noexcept
    double gp_dot(const double* a, const double* b, Py_ssize_t n) noexcept
    int gp_best_level() noexcept
    unsigned long long gp_bits(double x) noexcept
    double gp_double(unsigned long long bits) noexcept
