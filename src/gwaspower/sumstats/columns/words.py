"""Splits a column's name into the words of `vocabulary.py`, and says which roles it suggests."""

import re
from functools import lru_cache
from typing import NamedTuple

from ..layouts.records import ROLES
from .vocabulary import (
    NAME_RULES,
    PHRASES,
    UNAMBIGUOUS_MEANINGS,
    WEAK_WORDS_BY_MEANING,
    WORDS_BY_MEANING,
    NameRule,
)


def _by_word(words_by_meaning: dict[str, str]) -> dict[str, frozenset[str]]:
    return {
        word: frozenset(meanings.split())
        for meanings, words in words_by_meaning.items()
        for word in words.split()
    }


_MEANINGS_OF_WORD = _by_word(WORDS_BY_MEANING)
_MEANINGS_OF_WEAK_WORD = _by_word(WEAK_WORDS_BY_MEANING)

_ROLE_RULES = [role for role in ROLES if role in NAME_RULES]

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
    return _follows(words_of(name), NAME_RULES[role])


def _follows(words: Words, rule: NameRule) -> bool:
    meanings, affixes = words
    alternatives = [set(needed.split()) for needed in rule.needs.split("|")]
    allowed = {"neutral", *rule.allows.split()}.union(*alternatives)
    has_needed = any(needed <= meanings for needed in alternatives)
    return has_needed and meanings <= allowed and len(affixes) <= _MOST_AFFIXES


def is_ambiguous(name: str, role: str) -> bool:
    """Return whether a name that suggests this role often means something else."""
    meanings = words_of(name).meanings
    alternatives = UNAMBIGUOUS_MEANINGS.get(role, "").split("|")
    return not any(meanings.issuperset(needed.split()) for needed in alternatives)


def effective_n_convention(name: str) -> str | None:
    """Return "half" if the name of a column of effective sample sizes says that they are halved."""
    return "half" if "half" in words_of(name).meanings else None


def says_percent(name: str) -> bool:
    """Return whether a column's name says that its values are in percent, as EAF (%) does."""
    return re.search(r"%|percent|(?<![a-z])pct(?![a-z])", name, re.IGNORECASE) is not None


@lru_cache(maxsize=4096)  # each name is asked about once for every role, and few tables are wider
def words_of(name: str) -> Words:
    """Return the meanings and the affixes in a column's name."""
    plain = _plain_words_of(name)
    weak_words = plain.affixes.intersection(_MEANINGS_OF_WEAK_WORD)
    if not weak_words or any(_follows(plain, NAME_RULES[role]) for role in _ROLE_RULES):
        return plain
    meanings = plain.meanings.union(*(_MEANINGS_OF_WEAK_WORD[word] for word in weak_words))
    with_weak_words = Words(meanings, plain.affixes - weak_words)
    follows_a_rule = any(_follows(with_weak_words, rule) for rule in NAME_RULES.values())
    return with_weak_words if follows_a_rule else plain


def _plain_words_of(name: str) -> Words:
    """Return the meanings and the affixes in a name, with every weak word taken as an affix."""
    meanings: set[str] = set()
    affixes: set[str] = set()
    text = name[:_LONGEST_NAME].replace("²", "2")
    for phrase, words in PHRASES.items():
        text = re.sub(phrase, words, text, flags=re.IGNORECASE)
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
