"""Cohort studies of the time to an event, by Cox regression."""

from .design import TimeToEvent

__all__ = ["TimeToEvent"]
