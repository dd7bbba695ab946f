"""Draws studies from a design and runs its test on each."""

from ._simulate import Simulation, simulate

__all__ = ["Simulation", "simulate"]
