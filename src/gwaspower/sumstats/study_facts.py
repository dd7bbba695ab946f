"""What a variant table says of its whole study: in column names, comment lines, or a file beside it."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..exceptions import GwaspowerWarning

_VCF_COUNTS = {"TotalCases": "cases", "TotalControls": "controls", "TotalSamples": "n"}
_LINE_COUNTS = {"nCase": "cases", "nControl": "controls"}
_TRAITS = {"casecontrol": "binary", "binary": "binary", "continuous": "quantitative"}
_YAML_COUNTS = {
    "cases": ("case_count", "caseCount"),
    "controls": ("control_count", "controlCount"),
    "n": ("sample_size", "sampleSize"),
}


class StudyFacts(NamedTuple):
    counts: Mapping[str, float] = {}
    """By role: cases, controls and n."""
    source: str = "the header"
    trait: str | None = None
    is_linear: bool = False


def _counts(facts: Mapping[str, str], roles: Mapping[str, str]) -> dict[str, float]:
    found = {role: facts.get(key, "") for key, role in roles.items()}
    return {role: float(count) for role, count in found.items() if re.fullmatch(r"\d+\.?\d*", count)}


def from_comments(comments: Sequence[str], study: str | None) -> StudyFacts:
    """GWAS-VCF's line about `study`, or PGC's lines."""
    lines = [line.lstrip('"') for line in comments]
    for line in (line for line in lines if line.startswith(("##SAMPLE", "##trait"))):
        body = line.partition("<")[2].replace('""', '"')
        facts = {
            key: quoted or bare for key, quoted, bare in re.findall(r'(\w+)=(?:"([^"]*)"|([^,>]*))', body)
        }
        if facts.get("ID") == study:
            trait = _TRAITS.get(facts.get("StudyType", facts.get("Type", "")).lower())
            return StudyFacts(
                _counts(facts, _VCF_COUNTS), trait=trait, is_linear=facts.get("Test") == "linear"
            )
    pairs = dict(re.findall(r'^##(\w+)="*([^"\s]*)', "\n".join(lines), re.MULTILINE))
    return StudyFacts(_counts(pairs, _LINE_COUNTS))


def from_metadata(table: str) -> StudyFacts:
    """GWAS-SSF's FILE-meta.yaml, with its samples added up."""
    names = [table, f"{table}.gz", table.removesuffix(".gz")]  # one of the two may have been unpacked
    path = next(filter(os.path.isfile, (f"{name}-meta.yaml" for name in names)), None)
    if path is None:
        return StudyFacts()
    import yaml

    try:
        with open(path, "rb") as file:
            document = yaml.safe_load(file)
        samples = document.get("samples") or [document]
        counts = {role: _total(samples, keys) for role, keys in _YAML_COUNTS.items()}
    except (yaml.YAMLError, AttributeError, TypeError, ValueError, RecursionError) as error:
        cause = " ".join(str(error).split())[:200]
        warnings.warn(
            f"{path} was not used, as it is not GWAS-SSF metadata ({cause})", GwaspowerWarning, stacklevel=2
        )
        return StudyFacts()
    return StudyFacts(
        {role: n for role, n in counts.items() if n}, path, "binary" if counts["cases"] else None
    )


def _total(samples: Any, keys: Sequence[str]) -> float:
    """0 unless every sample gives it."""
    counts = [float(next(filter(None, map(sample.get, keys)), 0)) for sample in samples]
    return sum(counts) if all(0 < count < 1e300 for count in counts) else 0.0
