"""Adds power to every row of a table of summary statistics, in one pass. `pipeline.py` joins the stages."""
