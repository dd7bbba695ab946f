"""Numerical tools that know of no design: rows of variants, distributions, interpolation and threads."""
