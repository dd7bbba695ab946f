"""Distributions of test statistics, from which power, sample size and detectable effect follow."""
