cdef enum:
    MOST_AXES = 4
    MOST_OUTPUTS = 16
    LANES = 8
    BATCH = 64  # the most rows at a time

cdef struct Batch:
    Py_ssize_t axes  # at least 2
    Py_ssize_t outputs, size
    const double* terms
    const double* at  # (axes, BATCH), of which whole groups of LANES are read
    double value[MOST_OUTPUTS][BATCH]


cdef void evaluate_batch(Batch* batch) noexcept nogil
