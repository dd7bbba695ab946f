"""Piecewise Chebyshev tables, which stand in for slow, smooth functions on long inputs."""
