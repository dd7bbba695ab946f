"""The steps of a logistic regression on cells that hold fractional numbers of cases and controls.

A cell is a set of people with the same covariates and genotype. docs/binary.md has the model. The symbols are:

    x       the design matrix, stored by column
    y       1 for a case and 0 for a control
    eta     a cell's log odds, x·coef
    mu, nu  its fitted chances of being a case and a control
    w       its people, times mu·nu
    I       the information, Σ w·x·x'

A fit is "weighed" when mu, nu, w and the residuals agree with eta, and "factored" when it holds the Cholesky factor of
I. A step that takes `columns` uses only that many leading columns, which is how the null model is fitted.

Each step is compiled once per instruction set and called from there. Inlined into every caller, the steps take several
times as long to compile.
"""

from libc.math cimport INFINITY, fabs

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
    MAX_STEPS = 200  # far more than a fit that converges takes

cdef const double LONGEST_STEP = 1.5  # in any coefficient; a full Newton step from far off can overshoot without end
cdef const double REFIT_TOLERANCE = 1e-8  # of a last Newton step, which leaves an error of about its square
cdef const double NOISE_LEVEL = 1e-5  # steps below this that no longer halve are rounding noise

cdef struct Task:
    Fit* fit
    Py_ssize_t columns
    const double* values
    double* out

cdef struct InformationTask:
    Fit* fit
    Py_ssize_t columns
    bint succeeds


cdef void combine_columns "combine_columns"(void* task) noexcept nogil:
    cdef Task t = (<Task*> task)[0]
    cdef Py_ssize_t size = t.fit.size
    cdef double coefficient = t.values[0]
    cdef const double* column
    cdef Py_ssize_t i, j
    for i in range(size):
        t.out[i] = coefficient
    for j in range(1, t.columns):
        coefficient = t.values[j]
        column = t.fit.x + j * size
        for i in range(size):
            t.out[i] += coefficient * column[i]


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
    cdef const double* weighted = f.w  # column j times w; the intercept needs no product
    for j in range(columns):
        if j:
            column = f.x + j * f.size
            for i in range(f.size):
                f.a[i] = f.w[i] * column[i]
            weighted = f.a
        for k in range(j + 1):
            f.information[j * columns + k] = gp_dot(weighted, f.x + k * f.size, f.size)
    return cholesky(f.information, columns)


cdef void sum_information "sum_information"(void* task) noexcept nogil:
    cdef InformationTask* t = <InformationTask*> task
    # The commonest sizes are constants here, so that the compiler unrolls their loops.
    if t.columns == 2:
        t.succeeds = factor_columns(t.fit[0], 2)
    elif t.columns == 3:
        t.succeeds = factor_columns(t.fit[0], 3)
    else:
        t.succeeds = factor_columns(t.fit[0], t.columns)


cdef inline void solve_columns(Task t, Py_ssize_t columns, double* space) noexcept nogil:
    cdef Py_ssize_t size = t.fit.size
    cdef Py_ssize_t j
    for j in range(columns):
        space[j] = gp_dot(t.values, t.fit.x + j * size, size)
    cholesky_solve(t.fit.information, columns, space)
    for j in range(columns):
        t.out[j] = space[j]


cdef void sum_products "sum_products"(void* task) noexcept nogil:
    cdef Task t = (<Task*> task)[0]
    cdef double in_registers[3]  # for the commonest sizes, which are unrolled as in `sum_information`
    if t.columns == 2:
        solve_columns(t, 2, in_registers)
    elif t.columns == 3:
        solve_columns(t, 3, in_registers)
    else:
        solve_columns(t, t.columns, t.out)


cdef object allocate(Fit* f, Py_ssize_t size, Py_ssize_t columns):
    """Give the fit its work space, and return the array that holds it, which the caller keeps alive."""
    space = np.empty(7 * size + columns * (3 + columns))
    cdef double[::1] view = space
    f.size = size
    f.columns = columns
    f.eta = &view[0]
    f.mu = f.eta + size
    f.nu = f.mu + size
    f.w = f.nu + size
    f.residual = f.w + size
    f.a = f.residual + size
    f.b = f.a + size
    f.coef = f.b + size
    f.step = f.coef + columns
    f.null_coef = f.step + columns
    f.information = f.null_coef + columns
    return space


cdef void combine(Fit* f, const double* coef, Py_ssize_t columns, double* out) noexcept nogil:
    """Write each cell's x·coef to `out`."""
    cdef Task task = Task(fit=f, columns=columns, values=coef, out=out)
    combine_columns_at(level(), &task)


cdef void weigh(Fit* f) noexcept nogil:
    """Set mu, nu, w and the residuals from eta."""
    weigh_cells_at(level(), f)


cdef bint factor_information(Fit* f, Py_ssize_t columns) noexcept nogil:
    """Factor the information of a weighed fit, and return whether it is clearly positive definite. Overwrites `a`."""
    cdef InformationTask task = InformationTask(fit=f, columns=columns, succeeds=False)
    sum_information_at(level(), &task)
    return task.succeeds


cdef void project(Fit* f, const double* values, Py_ssize_t columns, double* out) noexcept nogil:
    """Write I⁻¹·x'·values to `out`. The fit must be factored for the same columns."""
    cdef Task task = Task(fit=f, columns=columns, values=values, out=out)
    sum_products_at(level(), &task)


cdef bint refit(Fit* f, Py_ssize_t columns, double* coef) noexcept nogil:
    """Do as `converge` does, but start from the projection of the current log odds on the columns."""
    cdef Py_ssize_t i
    weigh(f)
    if not factor_information(f, columns):
        return False
    for i in range(f.size):
        f.b[i] = f.w[i] * f.eta[i]
    project(f, f.b, columns, coef)
    return converge(f, columns, coef, REFIT_TOLERANCE)


cdef bint converge(Fit* f, Py_ssize_t columns, double* coef, double tolerance) noexcept nogil:
    """Move `coef` by Newton steps until one is below `tolerance`, and return whether that happened.

    The fit is then weighed and factored.
    """
    cdef double longest = INFINITY, previous = INFINITY
    cdef double shortening
    cdef Py_ssize_t j
    for _ in range(MAX_STEPS):
        combine(f, coef, columns, f.eta)
        weigh(f)
        if not factor_information(f, columns):
            return False
        if longest < tolerance or 0.5 * previous < longest < NOISE_LEVEL:
            return True
        project(f, f.residual, columns, f.step)
        previous = longest
        longest = 0
        for j in range(columns):
            longest = max(longest, fabs(f.step[j]))
        shortening = LONGEST_STEP / longest if longest > LONGEST_STEP else 1.0
        for j in range(columns):
            coef[j] += f.step[j] * shortening
    return False
