"""Logistic regression on each variant's dosages."""

from ..numerics.linalg cimport cholesky_solve
from ..power.weighted_fit cimport Fit, allocate, converge

import numpy as np


def fit(const double[:, ::1] dosages, fixed, const double[::1] status, const double[::1] null):
    """The coefficients, with the dosage's last, and their covariances; NaN where the fit fails.

    `fixed` is (columns, people) with the intercept first, and `null` its fit. A negative dosage is missing.
    """
    cdef Py_ssize_t people = status.shape[0], last = null.shape[0], v, i, j
    result = np.full((dosages.shape[0], last + 1), np.nan), np.full((dosages.shape[0], last + 1, last + 1), np.nan)
    cdef double[:, ::1] coef = result[0], x = np.vstack([fixed, np.empty(people)]), weights = np.empty((2, people))
    cdef double[:, :, ::1] covariance = result[1]
    cdef Fit f
    space = allocate(&f, people, last + 1)
    f.x, f.case, f.control = &x[0, 0], &weights[0, 0], &weights[1, 0]
    with nogil:
        for v in range(dosages.shape[0]):
            for i in range(people):
                x[last, i] = max(dosages[v, i], 0)
                weights[0, i] = status[i] * (dosages[v, i] >= 0)
                weights[1, i] = (1 - status[i]) * (dosages[v, i] >= 0)
            for j in range(last + 1):
                f.coef[j] = null[j] if j < last else 0
            if not converge(&f, last + 1, f.coef, 1e-6):
                continue
            for j in range(last + 1):
                coef[v, j] = f.coef[j]
                for i in range(last + 1):
                    covariance[v, j, i] = i == j
                cholesky_solve(f.information, last + 1, &covariance[v, j, 0])
    return result
