"""The layouts in which known programs write their results. A new one goes into `catalogue.py`."""
