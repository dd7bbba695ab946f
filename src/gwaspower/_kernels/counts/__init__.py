"""Kernels for the full and the fast sum over the allele counts of cases and controls."""
