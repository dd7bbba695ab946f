"""Deciding which column fills which role, such as the frequency or the standard error."""
