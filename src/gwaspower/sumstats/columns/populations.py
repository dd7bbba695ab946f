"""Finds the columns that hold an allele's frequency in each of several populations, as AF_EUR and EAF.AFR."""

import re
from collections.abc import Sequence

from .words import suggests, words_of


def frequency_columns_of(populations: Sequence[str], names: Sequence[str]) -> dict[str, str]:
    """Return the name of each population's column, for the populations that have one and only one."""
    found = {}
    for population in populations:
        stems = {name: _without_mark(name, population) for name in names}
        marked = {name: stem for name, stem in stems.items() if stem != name and suggests(stem, "freq")}
        # AF_EUR comes before AF_EUR_female, whose further mark narrows it.
        fewest_marks = min((len(words_of(stem).affixes) for stem in marked.values()), default=0)
        plainest = [name for name, stem in marked.items() if len(words_of(stem).affixes) == fewest_marks]
        if len(plainest) == 1:
            found[population] = plainest[0]
    shared = {name for name in found.values() if list(found.values()).count(name) > 1}
    return {population: name for population, name in found.items() if name not in shared}


def _without_mark(name: str, population: str) -> str:
    """Return a name less the population's, where that stands apart: in AF_EUR and FreqEur, not in NEUR."""
    words = "[\\W_]?".join(map(re.escape, re.findall(r"[^\W_]+", population)))
    edge = r"(?:(?<![^\W_])|(?![^\W_])|(?<=[a-z])(?=[A-Z]))"
    return re.sub(f"{edge}(?i:{words}){edge}", " ", name, count=1) if words else name
