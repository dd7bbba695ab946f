"""What a variant table says of its whole study: in column names, comment lines, or a file beside it."""

import re
import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

from ..io.tables.table import Origin
from .chromosomes import BUILD_OF_X_LENGTH, build_named_in
from .columns.choice import ColumnChoice
from .layouts.recognition import matching_columns
from .layouts.records import Layout
from .metadata import LARGEST_COUNT, Metadata, read_metadata

# The role of each count in GWAS-VCF's line about a study, and in PGC's lines.
_VCF_COUNT_ROLES = {"TotalCases": "cases", "TotalControls": "controls", "TotalSamples": "n"}
_PGC_COUNT_ROLES = {"nCase": "cases", "nControl": "controls"}
_VCF_TRAITS = {"casecontrol": "binary", "binary": "binary", "continuous": "quantitative"}

_HEADER = "the header"

_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Stated(Generic[_Value]):
    """A fact, and where a file states it."""

    value: _Value
    source: str


class StudyFacts(NamedTuple):
    """What one file says of its study, apart from its rows."""

    counts: Mapping[str, float] = {}
    """The numbers of people that it gives, by role: cases, controls and n."""
    source: str = _HEADER
    """Where the counts are from, for messages."""
    trait: str | None = None
    """The type of trait, if that is known: "binary", "quantitative" or "time-to-event"."""
    is_linear: bool = False
    """Whether the effects are known to come from a linear model."""
    trait_source: str = ""
    """The metadata file that shows a binary trait, if one does."""
    build: Stated[str] | None = None
    """The human genome build of its positions, "37" or "38"."""
    male_share: Stated[float] | None = None
    """The proportion of males, in a study of one sex."""


class StudyFactsCache:
    """Reads the facts of each of a table's files once, when any thread first asks for them."""

    def __init__(self, choice: ColumnChoice) -> None:
        self._choice = choice
        self._facts: dict[Origin | None, StudyFacts] = {}
        self._metadata: dict[str, Metadata] = {}
        self._lock = threading.Lock()

    def of_file(self, origin: Origin | None) -> StudyFacts:
        """Return the facts of this file, or for None those of the table's first or only file."""
        with self._lock:
            if origin not in self._facts:
                self._facts[origin] = self._read(origin)
            return self._facts[origin]

    def _read(self, origin: Origin | None) -> StudyFacts:
        """Return what the file states, together with what its columns show."""
        search = self._choice.search
        file = origin or search.table
        in_header = _from_comments(file.comments, search.population)
        metadata = self._metadata_of(file.name)

        counts = _counts_in_names(search.layout, search.table.names) or in_header.counts
        trait_source = "" if in_header.trait else self._case_control_metadata
        build = None
        if header_build := _build_in_comments(file.comments):
            build = Stated(header_build, _HEADER)
        elif metadata.build:
            build = Stated(metadata.build, metadata.path)
        return StudyFacts(
            counts=counts or metadata.counts,
            source=metadata.path if metadata.counts and not counts else _HEADER,
            trait=_trait_type(self._choice, "binary" if trait_source else in_header.trait),
            trait_source=trait_source,
            is_linear=in_header.is_linear or _columns_show_linear(self._choice),
            build=build,
            male_share=None if metadata.male_share is None else Stated(metadata.male_share, metadata.path),
        )

    @cached_property
    def _case_control_metadata(self) -> str:
        """The first metadata file that shows a binary trait, or "". A table's files share one trait."""
        every = map(self._metadata_of, self._choice.search.table.paths)
        return next((metadata.path for metadata in every if metadata.is_case_control), "")

    def _metadata_of(self, table_path: str) -> Metadata:
        if table_path not in self._metadata:
            self._metadata[table_path] = read_metadata(table_path)
        return self._metadata[table_path]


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
    counts = {role: float(text) for role, text in texts.items() if re.fullmatch(r"\d+\.?\d*", text)}
    return {role: count for role, count in counts.items() if count <= LARGEST_COUNT}


def _build_in_comments(comments: Sequence[str]) -> str | None:
    """Return the build that a VCF's lines about its contigs and its reference show, if they agree."""
    builds = set()
    for comment in comments:
        line = comment.lstrip('"')
        if line.startswith("##contig"):
            entries = _vcf_entries(line)
            builds.add(build_named_in(entries.get("assembly", "")))
            builds.add(BUILD_OF_X_LENGTH.get(entries.get("length", "")))
        elif line.startswith(("##reference=", "##assembly=", "##genomeReference=")):
            builds.add(build_named_in(line.partition("=")[2]))
    builds.discard(None)
    return builds.pop() if len(builds) == 1 else None
