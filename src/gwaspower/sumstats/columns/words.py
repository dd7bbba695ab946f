"""Splits a column's name into the words of `vocabulary.py`, and says which roles it suggests."""

import re
from functools import lru_cache
from typing import NamedTuple

from .vocabulary import NAME_RULES, WORDS_BY_MEANING

_MEANINGS_OF_WORD = {
    word: frozenset(meanings.split())
    for meanings, words in WORDS_BY_MEANING.items()
    for word in words.split()
}

_MOST_AFFIXES = 3  # room for a study, a trait and an ancestry; a name with more is about something else

# Any line of a file may be tried as its header, so these bound the work on text that is not a name.
_LONGEST_NAME = 80
_LONGEST_RUN_OF_WORDS = 30
_LONGEST_WORD = max(map(len, _MEANINGS_OF_WORD))


class Words(NamedTuple):
    """What a column's name is made of."""

    meanings: frozenset[str]
    """The meanings of its words that are in the vocabulary."""
    affixes: frozenset[str]
    """Its other words, such as a study's or a trait's name, in lower case."""


def suggests(name: str, role: str) -> bool:
    """Return whether a column's name follows the role's rule in `NAME_RULES`."""
    meanings, affixes = words_of(name)
    rule = NAME_RULES[role]
    alternatives = [set(needed.split()) for needed in rule.needs.split("|")]
    allowed = {"neutral", *rule.allows.split()}.union(*alternatives)
    has_needed = any(needed <= meanings for needed in alternatives)
    return has_needed and meanings <= allowed and len(affixes) <= _MOST_AFFIXES


def effective_n_convention(name: str) -> str | None:
    """Return "half" if the name of a column of effective sample sizes says that they are halved."""
    return "half" if "half" in words_of(name).meanings else None


@lru_cache(maxsize=4096)  # each name is asked about once for every role, and few tables are wider
def words_of(name: str) -> Words:
    """Return the meanings and the affixes in a column's name."""
    meanings: set[str] = set()
    affixes: set[str] = set()
    text = name[:_LONGEST_NAME].replace("²", "2").replace("inv_var", "ivw")
    for token in re.findall(r"[^\W_]+", text):
        if _is_identifier(token):
            affixes.add(token.lower())
            continue
        parts = [token] if _meanings_of(token) else _split_at_capitals(token)
        for part in parts:
            if found := _meanings_of(part):
                meanings |= found
            else:
                affixes.add(part.lower())
    return Words(frozenset(meanings), frozenset(affixes))


def _is_identifier(token: str) -> bool:
    """Return whether it is like rs12 or 2021, whose digits would otherwise be read as alleles' numbers."""
    return token not in _MEANINGS_OF_WORD and re.fullmatch(r"rs\d+|\d{2,}", token) is not None


def _split_at_capitals(token: str) -> list[str]:
    return re.split(r"(?<=[a-z])(?=[A-Z])", token)


def _meanings_of(token: str) -> frozenset[str] | None:
    """Return the meanings of a token that is wholly made of known words, or else None."""
    if len(token) > _LONGEST_RUN_OF_WORDS:
        return None
    return _segment(token.lower(), is_start=True)


def _segment(text: str, *, is_start: bool) -> frozenset[str] | None:
    """Return the meanings of the words that make up the whole text, trying longer words first.

    Single letters would spell too much by chance. The only one that may be joined to other words is an n at
    the token's start, as in ncontrols.
    """
    if text in _MEANINGS_OF_WORD and (is_start or len(text) > 1 or text.isdigit()):
        return _MEANINGS_OF_WORD[text]
    for length in range(min(len(text) - 1, _LONGEST_WORD), 0, -1):
        word = text[:length]
        may_be_joined = length > 1 or word.isdigit() or (is_start and word == "n")
        if may_be_joined and word in _MEANINGS_OF_WORD:
            rest = _segment(text[length:], is_start=False)
            if rest:
                return _MEANINGS_OF_WORD[word] | rest
    return None
