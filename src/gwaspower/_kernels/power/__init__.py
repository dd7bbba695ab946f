"""Kernels for the large-sample distributions of test statistics, and for the power that they give."""
