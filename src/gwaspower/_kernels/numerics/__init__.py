"""Interpolation, root finding, small linear systems and the reuse of memory."""
