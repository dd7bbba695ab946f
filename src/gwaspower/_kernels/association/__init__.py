"""Kernels that fit models to real genotypes, one variant at a time."""
