"""What a variant table says of its whole study: in column names, comment lines, or a file beside it."""

import os
import re
import threading
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..exceptions import GwaspowerWarning
from ..io.tables.table import Origin
from .columns.choice import ColumnChoice
from .layouts.recognition import matching_columns
from .layouts.records import Layout

# The role of each count in GWAS-VCF's line about a study, and in PGC's lines.
_VCF_COUNT_ROLES = {"TotalCases": "cases", "TotalControls": "controls", "TotalSamples": "n"}
_PGC_COUNT_ROLES = {"nCase": "cases", "nControl": "controls"}
_VCF_TRAITS = {"casecontrol": "binary", "binary": "binary", "continuous": "quantitative"}

# The keys that each count may have in GWAS-SSF's metadata.
_METADATA_KEYS = {
    "cases": ("case_count", "caseCount"),
    "controls": ("control_count", "controlCount"),
    "n": ("sample_size", "sampleSize"),
}
_LARGEST_COUNT = 1e300  # so that a sum of counts stays finite
_LONGEST_CAUSE = 200  # a YAML error quotes the file, which could flood the warning


class StudyFacts(NamedTuple):
    """What one file says of its study, apart from its rows."""

    counts: Mapping[str, float] = {}
    """The numbers of people that it gives, by role: cases, controls and n."""
    source: str = "the header"
    """Where the counts are from, for messages."""
    trait: str | None = None
    """The type of trait, if that is known: "binary", "quantitative" or "time-to-event"."""
    is_linear: bool = False
    """Whether the effects are known to come from a linear model."""


class StudyFactsCache:
    """Reads the facts of each of a table's files once, when any thread first asks for them."""

    def __init__(self, choice: ColumnChoice) -> None:
        self._choice = choice
        self._facts: dict[Origin | None, StudyFacts] = {}
        self._lock = threading.Lock()

    def of_file(self, origin: Origin | None) -> StudyFacts:
        """Return the facts of this file, or for None those of the table's first or only file."""
        with self._lock:
            if origin not in self._facts:
                self._facts[origin] = _read_study_facts(self._choice, origin)
            return self._facts[origin]


def _read_study_facts(choice: ColumnChoice, origin: Origin | None) -> StudyFacts:
    """Return what the file states, together with what its columns show."""
    stated = _stated_facts(choice, origin)
    return stated._replace(
        trait=_trait_type(choice, stated.trait), is_linear=stated.is_linear or _columns_show_linear(choice)
    )


def _stated_facts(choice: ColumnChoice, origin: Origin | None) -> StudyFacts:
    """Return the facts in the column names, or else in the comments, or else in the metadata file."""
    search = choice.search
    if counts := _counts_in_names(search.layout, search.table.names):
        return StudyFacts(counts)
    file = origin or search.table
    facts = _from_comments(file.comments, search.population)
    if facts.counts or facts.trait:
        return facts
    return _from_metadata(file.name)


def _trait_type(choice: ColumnChoice, stated: str | None) -> str | None:
    layout = choice.search.layout
    if choice.is_time_to_event:
        return "time-to-event"
    if stated:
        return stated
    if choice.has(layout.binary_if):
        return "binary"
    if choice.has(layout.quantitative_if):
        return "quantitative"
    return None


def _columns_show_linear(choice: ColumnChoice) -> bool:
    exceptions = choice.search.layout.linear_unless
    return exceptions is not None and not choice.has(exceptions)


def _counts_in_names(layout: Layout, names: Sequence[str]) -> dict[str, float]:
    """Return the counts in column names such as FRQ_A_2000, by role."""
    counts = {}
    for pattern in layout.signature_patterns:
        for match in matching_columns(pattern, names).values():
            counts.update({role: float(text) for role, text in match.groupdict().items() if role != "pop"})
    return counts


def _from_comments(comments: Sequence[str], study: str | None) -> StudyFacts:
    """Return the facts in GWAS-VCF's line about `study`, or else in PGC's lines such as ##nCase=2000."""
    lines = [line.lstrip('"') for line in comments]  # a spreadsheet quotes a line that has commas
    for line in lines:
        if not line.startswith(("##SAMPLE", "##trait")):
            continue
        entries = _vcf_entries(line)
        if entries.get("ID") == study:
            study_type = entries.get("StudyType", entries.get("Type", ""))
            return StudyFacts(
                counts=_counts_by_role(entries, _VCF_COUNT_ROLES),
                trait=_VCF_TRAITS.get(study_type.lower()),
                is_linear=entries.get("Test") == "linear",
            )
    entries = dict(re.findall(r'^##(\w+)="*([^"\s]*)', "\n".join(lines), re.MULTILINE))
    return StudyFacts(_counts_by_role(entries, _PGC_COUNT_ROLES))


def _vcf_entries(line: str) -> dict[str, str]:
    """Return the keys and values of a line like ##trait=<ID=T1,Description="a,b">."""
    body = line.partition("<")[2].replace('""', '"')
    return {key: quoted or bare for key, quoted, bare in re.findall(r'(\w+)=(?:"([^"]*)"|([^,>]*))', body)}


def _counts_by_role(entries: Mapping[str, str], role_of_key: Mapping[str, str]) -> dict[str, float]:
    """Return those of the entries that are counts and hold a number."""
    texts = {role: entries.get(key, "") for key, role in role_of_key.items()}
    return {role: float(text) for role, text in texts.items() if re.fullmatch(r"\d+\.?\d*", text)}


def _from_metadata(table_path: str) -> StudyFacts:
    """Return the facts in GWAS-SSF's FILE-meta.yaml, with its samples added up. Warn if it is unusable."""
    path = _metadata_path(table_path)
    if path is None:
        return StudyFacts()
    import yaml

    try:
        with open(path, "rb") as file:
            document = yaml.safe_load(file)
        samples = document.get("samples") or [document]
        totals = {role: _total_count(samples, keys) for role, keys in _METADATA_KEYS.items()}
    except (yaml.YAMLError, AttributeError, TypeError, ValueError, RecursionError) as error:
        cause = " ".join(str(error).split())[:_LONGEST_CAUSE]
        warnings.warn(
            f"{path} was not used, as it is not GWAS-SSF metadata ({cause})", GwaspowerWarning, stacklevel=2
        )
        return StudyFacts()
    counts = {role: total for role, total in totals.items() if total}
    return StudyFacts(counts=counts, source=path, trait="binary" if "cases" in counts else None)


def _metadata_path(table_path: str) -> str | None:
    # The table may have been packed or unpacked since its metadata file was named.
    for name in (table_path, f"{table_path}.gz", table_path.removesuffix(".gz")):
        path = f"{name}-meta.yaml"
        if os.path.isfile(path):
            return path
    return None


def _total_count(samples: Any, keys: Sequence[str]) -> float:
    """Return the sum over the samples of the count that has one of these keys, or 0 if any lacks it."""
    counts = []
    for sample in samples:
        given = [sample.get(key) for key in keys]
        counts.append(float(next(filter(None, given), 0)))
    return sum(counts) if all(0 < count < _LARGEST_COUNT for count in counts) else 0.0
