# Lets tiles.pyx evaluate one tile's polynomials for a batch of rows. polynomials.pyx describes how they are packed.

cdef enum:
    MOST_AXES = 4
    MOST_TERMS = 8  # along one axis
    MOST_OUTPUTS = 16
    LANES = 8  # doubles in the widest vector register
    BATCH = 64  # the most rows at a time: enough to repay reading a tile, and few enough to stay in the cache

cdef struct Batch:
    Py_ssize_t axes  # at least 2
    Py_ssize_t outputs
    Py_ssize_t size  # the number of rows
    const double* packed  # the polynomials; it is left pointing to what follows them
    const double* positions  # (axes, BATCH), from −1 to 1; whole groups of LANES rows are read
    double values[MOST_OUTPUTS][BATCH]  # receives the results


cdef inline Py_ssize_t in_whole_lanes(Py_ssize_t rows) noexcept nogil:
    """Round a number of rows up to a multiple of LANES."""
    return (rows + LANES - 1) // LANES * LANES


cdef void evaluate_batch(Batch* batch) noexcept nogil
