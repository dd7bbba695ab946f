"""Declares what the user may say about a discovery study. The command line is built from these fields."""

from dataclasses import dataclass, field
from typing import Any, Literal

from ..arguments.checks import check_choice, check_flag
from ..arguments.frozen import set_fields
from ..arguments.messages import Field, message
from ..arguments.ranges import POSITIVE, PROBABILITY, PROPORTION
from ..exceptions import InputError
from ..scanning.options.file_options import FileOptions

GENOME_WIDE_ALPHA = 5e-8
SUGGESTIVE_ALPHA = 1e-5
"""A whole study's leads inform the correction down to this p-value, as they did when it was tuned."""

_WIDEST_WINDOW = 20_000  # in kb; LD reaches less far even in the MHC, so more was surely meant as bases

FILE_OPTIONS = (
    *("freq_file", "freq_file_columns", "freq_unit", "freq_allele", "effect_scale", "interaction_term"),
    *("population", "separator", "decimal", "encoding", "sheet"),
    *("freq_column", "control_freq_column", "minor_freq_column", "control_minor_freq_column"),
    *("beta_column", "odds_ratio_column", "hazard_ratio_column", "se_column"),
    *("n_column", "cases_column", "controls_column", "test_column", "id_column"),
    *("chromosome_column", "position_column"),
    *("effect_allele_column", "other_allele_column", "freq_allele_column"),
)
"""The fields of `FileOptions` that bear on reading a discovery study. The others are ignored."""


def _option(default: Any, text: str, *choices: str) -> Any:
    """Return a field with the help and the choices that the command shows for it."""
    return field(default=default, metadata={"help": text, "choices": choices})


@dataclass(frozen=True, kw_only=True)
class DiscoveryOptions:
    """How a discovery study is read, and which of its rows are followed up."""

    discovery_alpha: float = _option(
        GENOME_WIDE_ALPHA,
        "The p-value that a lead must reach to be followed up. For a table of hits, it is the threshold by "
        "which they were chosen, or 1 if another study chose them.",
    )
    window: float = _option(250.0, "A lead is the strongest variant within this many kb on either side.")
    leads: bool = _option(False, "The rows are independent leads already, so do not pick any by distance.")
    input_kind: Literal["whole", "hits"] | None = _option(
        None,
        "Whether the file is a whole study or a table of hits; by default, its p-values show it.",
        "whole",
        "hits",
    )
    z_from: str | None = _option(
        None,
        "Take each z from the p-value, or from the effect over its standard error; by default, from the "
        "p-value where the file has one.",
        "p",
        "se",
    )
    discovery_case_fraction: float | None = _option(
        None, "The discovery study's proportion of cases, which turns a linear model's effects into log odds."
    )
    file: FileOptions = field(default_factory=FileOptions)
    """The columns, the text and any frequency files, as a scan takes them. See `FILE_OPTIONS`."""

    def __post_init__(self) -> None:
        set_fields(
            self,
            discovery_alpha=PROPORTION.number("discovery_alpha", self.discovery_alpha),
            window=POSITIVE.number("window", self.window),
            leads=check_flag("leads", self.leads),
        )
        if self.window > _WIDEST_WINDOW:
            text = "{@window} is in kb, so {window:,.0f} is wider than any LD; for bases, give {remedy}"
            remedy = Field("window", f"{self.window / 1000:g}")
            raise InputError(message(text, window=self.window, remedy=remedy))
        if self.input_kind is not None:
            check_choice("input_kind", self.input_kind, ("whole", "hits"))
        if self.z_from is not None:
            check_choice("z_from", self.z_from, ("p", "se"))
        if self.discovery_case_fraction is not None:
            fraction = PROBABILITY.number("discovery_case_fraction", self.discovery_case_fraction)
            set_fields(self, discovery_case_fraction=fraction)

    @property
    def loosest_alpha(self) -> float:
        """The p-value beyond which no row can be a lead."""
        return max(self.discovery_alpha, SUGGESTIVE_ALPHA)
