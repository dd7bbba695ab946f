"""Splitting, reading and printing the cells of text tables."""
