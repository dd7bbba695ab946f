"""Fits to real genotypes, one variant at a time."""
