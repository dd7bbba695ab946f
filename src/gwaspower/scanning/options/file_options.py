"""The options of a scan that are about its file. The command line is built from these fields."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any

from ...arguments.checks import check_choice
from ...arguments.frozen import set_fields
from ...arguments.messages import message
from ...arguments.options import Group, parse_number, parse_pairs
from ...exceptions import InputError
from ...io.tables.dialect import TEXT_OPTIONS, TextOptions
from ...population.inheritance import SEX_OPTIONS
from ...sumstats.chromosomes import BUILDS
from ...sumstats.layouts.records import ROLES
from ...sumstats.panel import PanelOptions

USUAL_COLUMNS = ("power", "detectable_beta", "required_n", "expected_se", "power_status")
COLUMNS = (*USUAL_COLUMNS, "se_ratio")

EFFECTIVE_N_FACTORS = {"full": 4.0, "half": 2.0, "quarter": 1.0}
"""Effective N is this over (1/cases + 1/controls)."""


def _option(text: str, *choices: str, group: Group = Group.CONTENTS) -> Any:
    return field(default=None, metadata={"help": text, "choices": choices, "group": group})


def _column(role: str = "", what: str = "") -> Any:
    return _option(f"The column that holds {ROLES.get(role, what)}.", group=Group.COLUMNS)


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    ignore_info: bool | None = _option(
        "Leave out the file's imputation quality, which otherwise scales each row's n."
    )
    freq_file: str | Sequence[str] | None = _option(
        "Take allele frequencies from this file, matched by variant and allele. It may be repeated."
    )
    freq_file_columns: str | Mapping[str, str] | None = _option(
        "That file's columns, as freq=AF,effect_allele=ALT,other_allele=REF,id=SNP."
    )
    freq_unit: str | None = _option("How frequencies are written.", "fraction", "percent")
    freq_allele: str | None = _option("Which allele's frequency the file gives.", "effect", "other")
    effective_n: str | None = _option(
        "Use the effective N, which is 4/(1/cases + 1/controls), half of that, or a quarter.",
        *EFFECTIVE_N_FACTORS,
    )
    n_from_se: bool | None = _option(
        "Take each row's sample size from its standard error. No frequency is needed then."
    )
    effect_scale: str | None = _option(
        "The scale of a binary trait's betas and standard errors.", "log-odds", "linear"
    )
    interaction_term: str | None = _option("The exposure's name in the file, if it has several interactions.")
    population: str | None = _option("The population of a Pan-UKB file, or the study of a VCF.")
    male_share: float | str | None = _option(SEX_OPTIONS["male_share"].help, group=Group.CHROMOSOMES)
    male_dose: int | str | None = _option(
        "On X, a male carrier's dose: 2 or 1; by default, that of the file's program.",
        group=Group.CHROMOSOMES,
    )
    male_effect: float | str | None = _option(SEX_OPTIONS["male_effect"].help, group=Group.CHROMOSOMES)
    y_sizes: str | None = _option(
        "Whom a row's own sample size counts on Y; by default, the other rows show it.",
        "males",
        "everyone",
        group=Group.CHROMOSOMES,
    )
    build: str | int | None = _option(
        "The genome build, 37 or 38, which places the pseudoautosomal regions.", group=Group.CHROMOSOMES
    )
    as_diploid: bool | None = _option(
        "Compute rows on X, Y and the mitochondria as if they were autosomal.", group=Group.CHROMOSOMES
    )
    separator: str | None = _option(TEXT_OPTIONS["separator"].help, "tab", "comma", "semicolon", "space")
    decimal: str | None = _option(TEXT_OPTIONS["decimal"].help, "point", "comma")
    encoding: str | None = _option(TEXT_OPTIONS["encoding"].help)
    sheet: str | None = _option("The sheet of an Excel workbook; by default, its first.", group=Group.TEXT)
    freq_column: str | None = _column("freq")
    control_freq_column: str | None = _column("control_freq")
    minor_freq_column: str | None = _column("minor_freq")
    control_minor_freq_column: str | None = _column("control_minor_freq")
    beta_column: str | None = _column("beta")
    odds_ratio_column: str | None = _column("odds_ratio")
    hazard_ratio_column: str | None = _column(what="the hazard ratio")
    se_column: str | None = _column("se")
    n_column: str | None = _column("n")
    cases_column: str | None = _column("cases")
    controls_column: str | None = _column("controls")
    events_column: str | None = _column(what="the number of events")
    effective_n_column: str | None = _column("effective_n")
    info_column: str | None = _column("info")
    test_column: str | None = _column("test")
    id_column: str | None = _column("id")
    chromosome_column: str | None = _column("chromosome")
    position_column: str | None = _column("position")
    effect_allele_column: str | None = _column("effect_allele")
    other_allele_column: str | None = _column("other_allele")
    freq_allele_column: str | None = _column("freq_allele")

    def __post_init__(self) -> None:
        for option in fields(self):
            if option.metadata["choices"] and (value := getattr(self, option.name)) is not None:
                set_fields(self, **{option.name: value.lower() if isinstance(value, str) else value})
                check_choice(option.name, getattr(self, option.name), option.metadata["choices"])
        if self.build is not None:
            check_choice("build", name := str(self.build).lower(), BUILDS)
            set_fields(self, build=BUILDS[name])

    @property
    def sexes(self) -> dict[str, Any]:
        """What the user gave of the facts that X and Y need."""
        given = {name: value for name in SEX_OPTIONS if (value := getattr(self, name)) is not None}
        return {name: parse_number(name, v) if isinstance(v, str) else v for name, v in given.items()}

    @property
    def text(self) -> TextOptions:
        return TextOptions(self.separator, self.decimal, self.encoding, self.sheet)

    @property
    def named(self) -> dict[str, str]:
        """The columns that the user chose, by role."""
        chosen = {role: getattr(self, f"{role}_column", None) for role in ROLES}
        chosen["odds_ratio"] = self.hazard_ratio_column or self.odds_ratio_column
        chosen["cases"] = self.events_column or self.cases_column
        return {role: name for role, name in chosen.items() if name is not None}

    @property
    def freq_files(self) -> list[Any]:
        if isinstance(self.freq_file, list | tuple):
            return list(self.freq_file)
        return [] if self.freq_file is None else [self.freq_file]

    @property
    def panel(self) -> PanelOptions:
        named = self.freq_file_columns or {}
        if named and not self.freq_files:
            raise InputError(message("{@freq_file_columns} needs {@freq_file}"))
        named = parse_pairs("freq_file_columns", named) if isinstance(named, str) else named
        named = {role.lower().replace("-", "_"): column for role, column in named.items()}
        for role in named:
            check_choice(message("a role in {@freq_file_columns}"), role, [*ROLES, "population"])
        return PanelOptions(named, self.freq_unit, self.text.as_hint())
