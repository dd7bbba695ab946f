cdef enum:
    MOST_AXES = 4
    LANES = 8
    BATCH = 64  # the most rows at a time

cdef struct Batch:
    Py_ssize_t axes, size
    const double* terms
    const double* at  # (axes, BATCH), of which whole groups of LANES are read
    double value[2][BATCH]


cdef void evaluate_batch(Batch* batch) noexcept nogil
