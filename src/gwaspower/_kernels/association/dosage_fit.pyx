"""Logistic regression of status on fixed columns and each variant's dosages; see docs/association.md.

Each person is a cell of the fit in power/weighted_fit.pyx. One whose dosage is missing is an empty cell.
"""

from ..numerics.linalg cimport cholesky_solve
from ..power.weighted_fit cimport Fit, allocate, converge

import numpy as np

cdef const double TOLERANCE = 1e-6  # of a last Newton step, which leaves an error of about its square


cdef inline void invert_information(const Fit* f, double* out) noexcept nogil:
    cdef Py_ssize_t j, k
    for j in range(f.columns):
        for k in range(f.columns):
            out[j * f.columns + k] = j == k
        cholesky_solve(f.information, f.columns, out + j * f.columns)


def fit(const double[:, ::1] dosages, fixed, const double[::1] status, const double[::1] null):
    """Return each variant's coefficients, with the dosage's last, and their covariances; NaN where the fit fails.

    `dosages` is (variants, people), and negative where missing. `status` is 1 for a case and 0 for a control.
    `fixed` is (columns, people) with the intercept first, and `null` is the fit of those columns alone.
    """
    cdef Py_ssize_t variants = dosages.shape[0]
    cdef Py_ssize_t people = status.shape[0]
    cdef Py_ssize_t last = null.shape[0]  # the dosage's column
    cdef Py_ssize_t columns = last + 1
    result = np.full((variants, columns), np.nan), np.full((variants, columns, columns), np.nan)
    cdef double[:, ::1] coef = result[0]
    cdef double[:, :, ::1] covariance = result[1]

    cdef double[:, ::1] x = np.vstack([fixed, np.empty(people)])
    cdef double[::1] case = np.empty(people)
    cdef double[::1] control = np.empty(people)
    cdef Fit f
    space = allocate(&f, people, columns)
    f.x = &x[0, 0]
    f.case = &case[0]
    f.control = &control[0]

    cdef double called
    cdef Py_ssize_t variant, i, j
    with nogil:
        for variant in range(variants):
            for i in range(people):
                called = dosages[variant, i] >= 0
                x[last, i] = max(dosages[variant, i], 0)
                case[i] = status[i] * called
                control[i] = (1 - status[i]) * called
            for j in range(last):
                f.coef[j] = null[j]
            f.coef[last] = 0
            if converge(&f, columns, f.coef, TOLERANCE):
                for j in range(columns):
                    coef[variant, j] = f.coef[j]
                invert_information(&f, &covariance[variant, 0, 0])
    return result
