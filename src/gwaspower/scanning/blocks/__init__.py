"""The third stage of a scan: from the plan and one block of rows to answers and a tally."""
