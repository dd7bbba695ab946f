"""Defines what power, sample size and detectable effect ask of a test statistic's distribution."""

from abc import ABC, abstractmethod

import numpy as np

from ...array_types import Floats, Values

_TINY = 1e-300  # keeps a ratio defined when a signal is 0, and changes no other


class Distribution(ABC):
    """The test statistic of each of some rows, at any sample size.

    Each method gives one value per row, and NaN for a row that has no answer. The significance
    level, the target power and r2 are those of the rows that the distribution was made for.
    """

    @abstractmethod
    def power(self, n: Values) -> Floats:
        """Return the chance that the test rejects in a study of size `n`, from 0 to 1."""

    @abstractmethod
    def signal_ratio(self, n: Values) -> Floats:
        """Return a measure of the evidence that is 1 or more exactly where the power reaches its target.

        The search for a detectable effect solves for 1, and is quickest if this is proportional to
        the effect. For a normal statistic it is the mean over the mean that the target needs.
        """

    @abstractmethod
    def approximate_n(self) -> Floats:
        """Return a guess at the size that gives the target power, which is infinite if none does.

        `sample_size` starts from here and searches with `power`, so this may prepare for many such calls.
        """


def signal_ratio_of(signal: Floats, needed: Floats) -> Floats:
    """Return a signal over the one that the target power needs. It is 1 if both are 0."""
    return (signal + _TINY) / (needed + _TINY)


def n_for_signal(unit_signal: Floats, needed: Floats, r2: Values) -> Floats:
    """Return the n at which a signal of `unit_signal` · √(n·r2) has the needed size."""
    return (needed / (np.abs(unit_signal) + _TINY)) ** 2 / r2
