"""Text files and data frames as tables that are read in blocks, and tables written out."""
