"""Tells apart the analyses of a table that holds several side by side, and chooses the one to read.

A prefix or a suffix *marks* a column as one analysis's: `.exposure`, `_0`, `.Y2` or `fg_`. A column with no
mark is shared by all of them, or is the main analysis's. Only one analysis is read, so that one study's size
never meets another's standard error.
"""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ..layouts.records import COUNT_ROLES, EFFECT_ROLES, FREQUENCY_ROLES
from .words import suggests, words_of

Mark = frozenset[str]
"""The words in a column's name that say which analysis it is of."""

UNMARKED: Mark = frozenset()
_MAIN_MARKS = (UNMARKED, frozenset({"0"}))  # a meta-regression, such as MR-MEGA, numbers its main effect 0

_EFFECT_RULES = (*EFFECT_ROLES, "hazard_ratio", "log_hazard_ratio")
RESULT_ROLES = (*EFFECT_ROLES, "se")

# A number or a letter at the end of a name, as in beta_0, se2 and BETA.A. The vocabulary gives these other
# meanings, as in FREQ1, so they mark an analysis only in a table that has such a series of results.
_SERIAL = re.compile(r"(?P<stem>.*?[a-z])(?P<serial>[_. -]?\d{1,2}|[_. -][abc])", re.IGNORECASE)


@dataclass(frozen=True)
class Analyses:
    """The analyses in one table."""

    marks: Mapping[Mark, str] = field(default_factory=dict)
    """The mark of each, with the column that shows it. It is empty if the table holds only one."""
    shown_by: str = ""
    """The role of those columns: "beta", "se" or "freq"."""
    chosen: Mark | None = UNMARKED
    """The mark of the one that is read, or None if the user must choose."""
    serials: frozenset[str] = frozenset()
    """The endings that number the analyses, such as _0 and _1, in lower case."""

    @property
    def is_main(self) -> bool:
        """Whether the chosen analysis is the table's main one, which its unmarked columns describe."""
        return self.chosen in _MAIN_MARKS

    def stem(self, name: str) -> str:
        """Return a column's name without the ending that numbers its analysis."""
        match = _SERIAL.fullmatch(name)
        if not match or match["serial"].lower() not in self.serials or "allele" in words_of(name).meanings:
            return name
        return match["stem"]

    def affixes(self, name: str) -> Mark:
        """Return every word of a name that could be a mark."""
        stem = self.stem(name)
        serial = name[len(stem) :].strip("_. -").lower()
        return words_of(stem).affixes | ({serial} if serial else set())

    def mark_of(self, name: str) -> Mark:
        """Return the words of a name that mark any of the table's analyses."""
        return self.affixes(name) & UNMARKED.union(*self.marks)

    def is_own(self, name: str) -> bool:
        """Return whether the column is marked as the chosen analysis's."""
        return bool(self.mark_of(name)) and not self.is_foreign(name)

    def is_foreign(self, name: str) -> bool:
        """Return whether the column is marked as another analysis's. If none is chosen, any mark is."""
        return not self.mark_of(name) <= (self.chosen or UNMARKED)

    def owners(self, names: Iterable[str]) -> set[Mark]:
        """Return the analyses that these columns' marks point to."""
        owners = set()
        for mark in filter(None, map(self.mark_of, names)):
            owners |= {mark} if mark in self.marks else {each for each in self.marks if mark <= each}
        return owners


def find_analyses(
    names: Sequence[str], holds_text: Callable[[str], bool], named: Mapping[str, str], usual: str | None
) -> Analyses:
    """Return the analyses among these columns.

    `named` holds the columns that the user chose, by role, and `usual` is the effect that the layout gives.
    """
    numbered = Analyses(serials=_serials(names))

    def columns_for(rules: Collection[str]) -> list[str]:
        suggestive = (name for name in names if any(suggests(numbered.stem(name), rule) for rule in rules))
        return [name for name in suggestive if not holds_text(name)]

    effects = columns_for(_EFFECT_RULES)
    frequencies = columns_for(FREQUENCY_ROLES)
    for role, columns in (("beta", effects), ("se", columns_for(["se"])), ("freq", frequencies)):
        marks = {numbered.affixes(name): name for name in columns}
        if len(marks) > 1:
            found = replace(numbered, marks=marks, shown_by=role)
            break
    else:
        return numbered

    # The user chooses an analysis by naming its effect or standard error. Naming another of its columns
    # chooses only where nothing else does, so that it cannot move the columns that would be read anyway.
    named_results = [named[role] for role in RESULT_ROLES if role in named]
    main = [found.mark_of(usual)] if usual else [mark for mark in _MAIN_MARKS if mark in marks]
    clues = (
        set(map(found.mark_of, named_results)).intersection(marks),
        set(main[:1]),
        found.owners(named.values()),
        found.owners(effects),
        set(map(found.mark_of, frequencies)).intersection(marks),
        set(map(found.mark_of, columns_for(COUNT_ROLES))).intersection(marks),
    )
    chosen = next((next(iter(clue)) for clue in clues if len(clue) == 1), None)
    return replace(found, chosen=chosen)


def _serials(names: Sequence[str]) -> frozenset[str]:
    """Return the endings with which one name of an effect or a standard error is repeated."""
    plain_names = {name.lower() for name in names}
    by_stem: dict[str, set[str]] = {}
    for match in filter(None, map(_SERIAL.fullmatch, names)):
        stem = match["stem"]
        splits_a_word = not words_of(stem).affixes <= words_of(match[0]).affixes  # as in BETA.Y1
        if not splits_a_word and any(suggests(stem, rule) for rule in (*_EFFECT_RULES, "se")):
            by_stem.setdefault(stem.lower(), set()).add(match["serial"].lower())
    series = [serials for stem, serials in by_stem.items() if len(serials) > 1 or stem in plain_names]
    return frozenset().union(*series)
