"""What users give: named values, their checks, and messages that name them."""
