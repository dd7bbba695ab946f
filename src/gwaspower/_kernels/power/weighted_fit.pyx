"""The steps of a logistic regression on cells that hold fractional numbers of cases and controls.

Each step is compiled once per instruction set and called from there. Inlined into every caller,
the steps take several times as long to compile.
"""

from libc.math cimport fabs

from ..cpu cimport level
from ..numerics.linalg cimport cholesky, cholesky_solve
from ..simd cimport gp_dot

import numpy as np

cdef extern from *:
    """
    GP_VARIANTS(combine_columns)
    GP_VARIANTS(weigh_cells)
    GP_VARIANTS(sum_information)
    GP_VARIANTS(sum_products)
    """
    void combine_columns_at(int level, void* task) noexcept nogil
    void weigh_cells_at(int level, void* task) noexcept nogil
    void sum_information_at(int level, void* task) noexcept nogil
    void sum_products_at(int level, void* task) noexcept nogil

cdef enum:
    MAX_STEPS = 200

cdef struct Step:
    Fit* fit
    Py_ssize_t columns
    const double* values
    double* out
    bint succeeds


cdef void combine_columns "combine_columns"(void* task) noexcept nogil:
    cdef Step t = (<Step*> task)[0]
    cdef Py_ssize_t i, j, size = t.fit.size
    cdef double c = t.values[0]
    cdef const double* column
    for i in range(size):
        t.out[i] = c
    for j in range(1, t.columns):
        c, column = t.values[j], t.fit.x + j * size
        for i in range(size):
            t.out[i] += c * column[i]


cdef void weigh_cells "weigh_cells"(void* task) noexcept nogil:
    cdef Fit f = (<Fit*> task)[0]
    cdef Py_ssize_t i
    for i in range(f.size):
        logistic_pair(f.eta[i], &f.mu[i], &f.nu[i])
    for i in range(f.size):
        f.w[i] = (f.case[i] + f.control[i]) * f.mu[i] * f.nu[i]
    for i in range(f.size):
        f.residual[i] = f.case[i] * f.nu[i] - f.control[i] * f.mu[i]


cdef inline bint factor_columns(Fit f, Py_ssize_t columns) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef const double* column
    cdef const double* weighted = f.w
    for j in range(columns):
        if j:
            column, weighted = f.x + j * f.size, f.a
            for i in range(f.size):
                f.a[i] = f.w[i] * column[i]
        for k in range(j + 1):
            f.information[j * columns + k] = gp_dot(weighted, f.x + k * f.size, f.size)
    return cholesky(f.information, columns)


cdef void sum_information "sum_information"(void* task) noexcept nogil:
    """The commonest sizes are constants here, so that the compiler unrolls their loops."""
    cdef Step* t = <Step*> task
    if t.columns == 2:
        t.succeeds = factor_columns(t.fit[0], 2)
    elif t.columns == 3:
        t.succeeds = factor_columns(t.fit[0], 3)
    else:
        t.succeeds = factor_columns(t.fit[0], t.columns)


cdef inline void solve_columns(Step t, Py_ssize_t columns, double* space) noexcept nogil:
    cdef Py_ssize_t j, size = t.fit.size
    for j in range(columns):
        space[j] = gp_dot(t.values, t.fit.x + j * size, size)
    cholesky_solve(t.fit.information, columns, space)
    for j in range(columns):
        t.out[j] = space[j]


cdef void sum_products "sum_products"(void* task) noexcept nogil:
    cdef Step t = (<Step*> task)[0]
    cdef double in_registers[3]
    if t.columns == 2:
        solve_columns(t, 2, in_registers)
    elif t.columns == 3:
        solve_columns(t, 3, in_registers)
    else:
        solve_columns(t, t.columns, t.out)


cdef object allocate(Fit* f, Py_ssize_t size, Py_ssize_t columns):
    """Give the fit its work space; the caller keeps the returned array alive."""
    space = np.empty(7 * size + columns * (columns + 3))
    cdef double[::1] view = space
    f.size, f.columns, f.eta = size, columns, &view[0]
    f.mu, f.nu, f.w = f.eta + size, f.eta + 2 * size, f.eta + 3 * size
    f.residual, f.a, f.b = f.eta + 4 * size, f.eta + 5 * size, f.eta + 6 * size
    f.coef = f.eta + 7 * size
    f.gradient, f.null_coef = f.coef + columns, f.coef + 2 * columns
    f.information = f.coef + 3 * columns
    return space


cdef void combine(Fit* f, const double* coef, Py_ssize_t columns, double* out) noexcept nogil:
    """out = x · coef over the leading columns."""
    cdef Step step = Step(f, columns, coef, out, True)
    combine_columns_at(level(), &step)


cdef void weigh(Fit* f) noexcept nogil:
    """Set mu, nu, w and the residuals from eta."""
    weigh_cells_at(level(), f)


cdef bint factor_information(Fit* f, Py_ssize_t columns) noexcept nogil:
    """Of the leading columns; False unless it is clearly positive definite. Overwrites `a`."""
    cdef Step step = Step(f, columns, NULL, NULL, False)
    sum_information_at(level(), &step)
    return step.succeeds


cdef void project(Fit* f, const double* values, Py_ssize_t columns, double* out) noexcept nogil:
    """out = I⁻¹ x' values, with the information factored for the same columns."""
    cdef Step step = Step(f, columns, values, out, True)
    sum_products_at(level(), &step)


cdef bint refit(Fit* f, Py_ssize_t columns, double* coef) noexcept nogil:
    """Fit the leading columns, starting from the projection of the current log odds on them."""
    cdef Py_ssize_t i
    weigh(f)
    if not factor_information(f, columns):
        return False
    for i in range(f.size):
        f.b[i] = f.w[i] * f.eta[i]
    project(f, f.b, columns, coef)
    return converge(f, columns, coef, 1e-8)


cdef bint converge(Fit* f, Py_ssize_t columns, double* coef, double tolerance) noexcept nogil:
    """Newton steps from `coef` until one is below `tolerance`. The fit is left weighed and factored."""
    cdef Py_ssize_t j
    cdef double longest = 1e300, before = 1e300
    for _ in range(MAX_STEPS):
        combine(f, coef, columns, f.eta)
        weigh(f)
        if not factor_information(f, columns):
            return False
        # Steps that are small and no longer shrink are rounding noise.
        if longest < tolerance or 0.5 * before < longest < 1e-5:
            return True
        project(f, f.residual, columns, f.gradient)
        before, longest = longest, 0
        for j in range(columns):
            longest = max(longest, fabs(f.gradient[j]))
        for j in range(columns):
            coef[j] += f.gradient[j] * (1.5 / longest if longest > 1.5 else 1.0)
    return False
