"""The layouts in which known programs write their results."""
