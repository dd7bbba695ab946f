"""The verdict on a scanned study, from the merged tally."""
