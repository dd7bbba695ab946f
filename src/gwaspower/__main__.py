"""Runs the command line as ``python -m gwaspower``."""

from .cli import main

main()
