"""Reads an allele frequency that is given for each population of a design that has several."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..arguments.checks import invalid
from ..arguments.messages import Field, Message
from ..arguments.ranges import ANY_PROPORTION
from ..array_types import Floats
from ..designs.interface.declarations import SampleMakeup


def frequencies_by_population(sample: SampleMakeup, freq: Mapping[str, Any]) -> dict[str, Floats]:
    """Return the checked frequencies of the sample's populations, in their order. Others are ignored."""
    if not sample.cohort_sizes:
        raise invalid("freq", "is given by population, which only a meta-analysis of cohorts can use")
    if None in sample.cohort_populations:
        number = sample.cohort_populations.index(None) + 1
        raise invalid("freq", f"is given by population, but cohort {number} has none; name its population")
    if missing := [name for name in sample.populations if name not in freq]:
        given = ", ".join(map(str, freq)) or "none"
        raise invalid("freq", f"is not given for the population {missing[0]}; it has {given}")
    return {
        name: ANY_PROPORTION.array(Message(Field("freq"), f" of {name}"), freq[name])
        for name in sample.populations
    }


def pooled_frequency(sample: SampleMakeup, by_population: Mapping[str, Floats]) -> Floats:
    """Return the frequency among all the people."""
    people = dict.fromkeys(by_population, 0.0)
    for population, size in zip(sample.cohort_populations, sample.cohort_sizes, strict=True):
        people[population or ""] += size
    return np.asarray(sum(people[name] * freq for name, freq in by_population.items()) / sum(people.values()))
