# Declares the mpMLE's model of one variant, and the sums over its subjects that mpmle.pyx fits it with.
# profile_likelihood.pyx defines the symbols and documents the functions.

from libc.stdint cimport int8_t

cdef enum:
    BLOCK = 256  # subjects that are worked on side by side, in arrays that stay in the cache

cdef struct Model:
    # The study. Cell 2·s is the controls of stratum s, and cell 2·s + 1 its cases.
    Py_ssize_t subjects, columns, strata
    Py_ssize_t parameters  # the columns' coefficients, then β, then t
    const double* x  # (columns, subjects)
    const Py_ssize_t* bounds  # where each cell's subjects start, and where the last cell's end
    const double* prevalence  # of each stratum
    bint is_probit

    # The variant.
    const int8_t* calls  # negative where missing
    bint is_flipped  # whether g counts the other allele
    double* counts  # (cells, 3): the subjects with each genotype

    # The point at which the likelihood is evaluated.
    double* theta  # the parameters
    double* multiplier  # each stratum's λ
    bint has_free_multipliers  # whether they are solved for too, as by the pMLE

    # What `evaluate_likelihood` finds there.
    double likelihood  # its log
    double* score
    double* hessian  # the lower triangle of minus the likelihood's
    double* subject_scores  # (3, subjects): for η, β and t
    double* coupling  # (strata, parameters + 2): the entries of `hessian` with λ, then λ's score and its curvature

    # What `sum_outer_products` finds, and its work space.
    double* outer_products  # the lower triangle
    double* cell_score
    double* block_scores  # (parameters, BLOCK)


cdef inline double* coupling_of(const Model* m, Py_ssize_t stratum) noexcept nogil:
    return m.coupling + stratum * (m.parameters + 2)


cdef void count_genotypes(Model* m) noexcept nogil
cdef void evaluate_likelihood(Model* m) noexcept nogil
cdef void sum_outer_products(Model* m) noexcept nogil
