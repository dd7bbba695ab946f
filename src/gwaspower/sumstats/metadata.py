"""Reads GWAS-SSF's metadata, which lies beside a table in FILE-meta.yaml.

The keys are those of the standard's schema. Its drafts wrote them in camel case, had no list of samples, and
put them all under summaryStatisticsMetadata.
"""

import os
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..exceptions import GwaspowerWarning
from .chromosomes import build_named_in

LARGEST_COUNT = 1e12
"""A greater number cannot be a study's count of people."""

_COUNT_KEYS = {"cases": "case_count", "controls": "control_count", "n": "sample_size"}
_MALE_SHARES = {"f": 0.0, "female": 0.0, "m": 1.0, "male": 1.0}  # the only other sex is "combined"
_LONGEST_CAUSE = 200  # a YAML error quotes the file, which could flood the warning


class Metadata(NamedTuple):
    """What a metadata file says. Without a usable one, every field is empty."""

    path: str = ""
    counts: Mapping[str, float] = {}
    """The numbers of people in all its samples, by role: cases, controls and n."""
    is_case_control: bool = False
    """Whether it shows a binary trait. False shows nothing, as a cohort's trait may be binary too."""
    build: str | None = None
    male_share: float | None = None
    """It is 0 or 1 in a study of one sex, and otherwise None."""


def read_metadata(table_path: str) -> Metadata:
    """Return what the metadata beside this table says. Warn if there is some and it is unusable."""
    path = _metadata_path(table_path)
    if path is None:
        return Metadata()
    import yaml

    try:
        with open(path, "rb") as file:
            return _from_document(path, yaml.safe_load(file))
    except OSError as error:
        problem = f"it cannot be read ({error.strerror})"
    except (yaml.YAMLError, TypeError, ValueError, RecursionError) as error:
        cause = " ".join(str(error).split())[:_LONGEST_CAUSE]
        problem = f"it is not GWAS-SSF metadata ({cause})"
    warnings.warn(f"{path} was not used, as {problem}", GwaspowerWarning, stacklevel=2)
    return Metadata()


def _metadata_path(table_path: str) -> str | None:
    # The table may have been packed or unpacked since its metadata file was named.
    for name in (table_path, f"{table_path}.gz", table_path.removesuffix(".gz")):
        path = f"{name}-meta.yaml"
        if os.path.isfile(path):
            return path
    return None


def _from_document(path: str, document: Any) -> Metadata:
    study = _entry(document, "summary_statistics_metadata") or document
    samples = _entry(study, "samples") or [study]
    totals = {role: _total_count(samples, key) for role, key in _COUNT_KEYS.items()}
    is_case_control = any(
        _word(part, "case_control_study") == "true" or _count(part, "case_count")
        for part in (study, *samples)
    )
    sexes = {_word(sample, "sex") or _word(study, "sex") for sample in samples}
    return Metadata(
        path=path,
        counts={role: total for role, total in totals.items() if total},
        is_case_control=is_case_control,
        build=build_named_in(_word(study, "genome_assembly")),
        male_share=_MALE_SHARES.get(sexes.pop()) if len(sexes) == 1 else None,
    )


def _entry(entries: Any, key: str) -> Any:
    """Return the value of a key such as sample_size, or else of sampleSize, or else None."""
    if not isinstance(entries, dict):
        raise ValueError("keys with values were expected")
    first, *others = key.split("_")
    return entries.get(key, entries.get(first + "".join(map(str.title, others))))


def _word(entries: Any, key: str) -> str:
    """Return a key's value as text in lower case, or "" unless it has a single one."""
    value = _entry(entries, key)
    return str(value).strip().lower() if isinstance(value, str | int) else ""


def _count(entries: Any, key: str) -> float:
    """Return a key's number of people, or 0 if it gives none."""
    value = _entry(entries, key) or 0
    count = float(value) if isinstance(value, str) else value
    if isinstance(count, bool) or not isinstance(count, int | float) or not 0 <= count <= LARGEST_COUNT:
        raise ValueError(f"{key} is not a possible number of people")
    return float(count)


def _total_count(samples: Sequence[Any], key: str) -> float:
    """Return the sum of a count over the samples, or 0 if any lacks it."""
    counts = [_count(sample, key) for sample in samples]
    return sum(counts) if all(counts) else 0.0
