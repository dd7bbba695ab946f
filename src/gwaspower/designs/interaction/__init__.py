"""Gene-environment interaction, for a binary or a quantitative trait."""

from .design import Interaction

__all__ = ["Interaction"]
