"""Slow, plain versions of the kernels, which share no code with the package."""
