"""Variant tables and genotype files."""
