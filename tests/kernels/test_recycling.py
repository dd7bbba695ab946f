"""The allocator that reuses a call's temporary arrays."""

import numpy as np

from gwaspower._kernels.numerics.recycling import Recycler


def test_recycled_arrays_are_reused_zeroed_and_may_outlive_the_call():
    def work(size):
        address = np.full(size, 7.0).ctypes.data
        zeros, grown = np.zeros(size), np.arange(5.0)
        grown.resize(size, refcheck=False)
        return address, zeros, grown

    recycler = Recycler()
    address, zeros, grown = recycler.call(work, 100_000)
    recycler.close()
    del recycler
    assert (zeros.ctypes.data, zeros.any(), grown.sum()) == (address, False, 10)
    assert [np._core.multiarray.get_handler_name(a) for a in (zeros, np.ones(9))] == [
        "gwaspower",
        "default_allocator",
    ]
