"""Decides which column fills which role, such as the frequency or the standard error.

Start with `choice.py`, which lists the steps in their order and says where a new column name goes.
"""
