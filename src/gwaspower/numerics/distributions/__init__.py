"""Distributions of test statistics."""
