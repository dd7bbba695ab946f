"""A scan's summary for people to read: one HTML page, or a row of a MultiQC table."""
