"""What the columns of a table of summary statistics mean."""
