"""Statistical power in genetic association studies."""

from ._errors import InputError

__version__ = "0.1.0"

__all__ = ["InputError"]
