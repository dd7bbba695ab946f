# Tells the other kernels which instruction set to run on.

# The first argument of the `..._at` functions that GP_VARIANTS in simd.h defines.
cdef int level() noexcept nogil
