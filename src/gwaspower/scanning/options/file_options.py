"""Declares the options of a scan that are about its file. The command line is built from these fields."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Integral
from typing import Any

from ...arguments.checks import check_choice, check_flag
from ...arguments.frozen import set_fields
from ...arguments.messages import message
from ...arguments.options import Group, parse_number, parse_pairs
from ...exceptions import InputError
from ...io.tables.dialect import TEXT_OPTIONS, TextOptions
from ...population.inheritance import SEX_OPTIONS
from ...sumstats.chromosomes import BUILDS
from ...sumstats.layouts.haploid_rules import INFO_MEASURES
from ...sumstats.layouts.records import ROLES
from ...sumstats.panel import PanelOptions

USUAL_COLUMNS = ("power", "detectable_beta", "required_n", "expected_se", "power_status")
COLUMNS = (*USUAL_COLUMNS, "se_ratio")

EFFECTIVE_N_FACTORS = {"full": 4.0, "half": 2.0, "quarter": 1.0}
"""An effective N is this over (1/cases + 1/controls)."""


_BY_POPULATION = re.compile(r"[^=/\\]+=.+")  # as EUR=eur.afreq
_BEFORE_POPULATION = re.compile(r",(?=[^=,/\\]+=)")


def is_switched_on(name: str, value: object) -> bool:
    """Return the state of one of a scan's flags. It may be None, 0 or 1 too, but not text."""
    if value is None or isinstance(value, Integral):
        return bool(value)
    return check_flag(name, value)


def _option(text: str, *choices: str, group: Group = Group.CONTENTS) -> Any:
    """Return a field with the help, the choices and the heading that the command shows for it."""
    return field(default=None, metadata={"help": text, "choices": choices, "group": group})


def _column(role: str = "", what: str = "") -> Any:
    """Return a field that names the column in this role, or else the column that holds `what`."""
    return _option(f"The column that holds {ROLES.get(role, what)}.", group=Group.COLUMNS)


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """What the user says about a file. An option that was not given is None."""

    ignore_info: bool | None = _option(
        "Leave out the file's imputation quality, which otherwise scales each row's n."
    )
    ignore_cohorts_column: bool | None = _option(
        "Leave out the column that shows each row's cohorts, such as METAL's Direction."
    )
    freq_file: str | Sequence[str] | Mapping[str, Any] | None = _option(
        "Take allele frequencies from this file, matched by variant and allele. It may be repeated, and "
        "EUR=FILE gives one population's."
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
    missing_calls: str | None = _option(
        "Whether to take a column of missing calls out of each row's n; by default, if n counts them.",
        "subtract",
        "ignore",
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
        "How the file's program coded a male carrier: 2 or 1; by default, its usual way.",
        group=Group.CHROMOSOMES,
    )
    male_effect: float | str | None = _option(SEX_OPTIONS["male_effect"].help, group=Group.CHROMOSOMES)
    info_measure: str | None = _option(
        "The formula of the imputation quality on X and Y: IMPUTE's (from BGEN), MaCH's (from PGEN) or r2.",
        *INFO_MEASURES,
        group=Group.CHROMOSOMES,
    )
    y_sizes: str | None = _option(
        "Whom a row's own sample size counts on Y; by default, the other rows show it.",
        "males",
        "everyone",
        group=Group.CHROMOSOMES,
    )
    build: str | int | None = _option(
        "The genome build, 37 or 38, which places the pseudoautosomal regions; by default, the file's.",
        group=Group.CHROMOSOMES,
    )
    as_diploid: bool | None = _option(
        "Compute rows on X, Y and the mitochondria as if they were autosomal.", group=Group.CHROMOSOMES
    )
    separator: str | None = _option(TEXT_OPTIONS["separator"].help, "tab", "comma", "semicolon", "space")
    decimal: str | None = _option(TEXT_OPTIONS["decimal"].help, "point", "comma")
    encoding: str | None = _option(TEXT_OPTIONS["encoding"].help)
    sheet: str | None = _option(
        "The sheet of an Excel workbook; by default, its first that is not hidden.", group=Group.TEXT
    )
    freq_column: str | Mapping[str, str] | None = _column(
        what=f"{ROLES['freq']}, or each population's, as EUR=AF_nfe,AFR=AF_afr"
    )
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
    cohorts_column: str | None = _column("cohorts")
    id_column: str | None = _column("id")
    chromosome_column: str | None = _column("chromosome")
    position_column: str | None = _column("position")
    effect_allele_column: str | None = _column("effect_allele")
    other_allele_column: str | None = _column("other_allele")
    freq_allele_column: str | None = _column("freq_allele")

    def __post_init__(self) -> None:
        for option in fields(self):
            value = getattr(self, option.name)
            if value is None:
                continue
            if option.type == bool | None:
                set_fields(self, **{option.name: is_switched_on(option.name, value)})
            elif choices := option.metadata["choices"]:
                choice = value.lower() if isinstance(value, str) else value
                check_choice(option.name, choice, choices)
                set_fields(self, **{option.name: choice})
        if self.cohorts_column and self.ignore_cohorts_column:
            raise InputError(message("{@cohorts_column} and {@ignore_cohorts_column} contradict; keep one"))
        if self.build is not None:
            build = str(self.build).lower()
            check_choice("build", build, BUILDS)
            set_fields(self, build=BUILDS[build])

    @property
    def sexes(self) -> dict[str, Any]:
        """The facts about the sexes that the user gave, as numbers."""
        given = {name: getattr(self, name) for name in SEX_OPTIONS}
        return {
            name: parse_number(name, value) if isinstance(value, str) else value
            for name, value in given.items()
            if value is not None
        }

    @property
    def named_columns(self) -> list[str]:
        """The names of all the columns that the user chose."""
        return [*self.named.values(), *self.freq_columns_by_population.values()]

    @property
    def text(self) -> TextOptions:
        """How the study's text was saved."""
        return TextOptions(self.separator, self.decimal, self.encoding, self.sheet)

    @property
    def named(self) -> dict[str, str]:
        """The columns that the user chose, by role."""
        chosen = {role: getattr(self, f"{role}_column", None) for role in ROLES}
        chosen["odds_ratio"] = self.hazard_ratio_column or self.odds_ratio_column
        chosen["cases"] = self.events_column or self.cases_column
        if isinstance(self.freq_column, Mapping):
            chosen["freq"] = None
        return {role: name for role, name in chosen.items() if name is not None}

    @property
    def freq_columns_by_population(self) -> Mapping[str, str]:
        """The column of each population's frequency, if the user named them so."""
        return self.freq_column if isinstance(self.freq_column, Mapping) else {}

    def for_cohorts(self) -> "FileOptions":
        """Return the options as a meta-analysis reads them. Elsewhere, EUR=A is just a column's name."""
        if isinstance(self.freq_column, str) and _BY_POPULATION.fullmatch(self.freq_column):
            return replace(self, freq_column=parse_pairs("freq_column", self.freq_column))
        return self

    @property
    def freq_files(self) -> list[Any]:
        """The paths or frames from which frequencies are joined."""
        return [file for _, file in freq_files_in(self.freq_file)]

    @property
    def freq_files_by_population(self) -> dict[str, list[Any]]:
        """Each population's own paths or frames, if the user gave them so."""
        given = freq_files_in(self.freq_file)
        by_population: dict[str, list[Any]] = {}
        for population, file in given:
            if population is not None:
                by_population.setdefault(population, []).append(file)
        if by_population and any(population is None for population, _ in given):
            raise InputError(
                message("give every {@freq_file} a population, as in EUR=FILE, or give none one")
            )
        return by_population

    def panel(self, populations: Sequence[str]) -> tuple[PanelOptions, dict[str, str]]:
        """Return how those files are to be read, and any columns that are named for these populations."""
        named = self.freq_file_columns or {}
        if named and not self.freq_files:
            raise InputError(message("{@freq_file_columns} needs {@freq_file}"))
        named = parse_pairs("freq_file_columns", named) if isinstance(named, str) else named
        plain_populations = {population.casefold() for population in populations}
        by_population = {key: column for key, column in named.items() if key.casefold() in plain_populations}
        named = {role.lower().replace("-", "_"): named[role] for role in named if role not in by_population}
        for role in named:
            check_choice(
                message("a role in {@freq_file_columns}"), role, [*ROLES, "population", *populations]
            )
        return PanelOptions(named, self.freq_unit, self.text.as_hint()), by_population


def freq_files_in(option: Any) -> list[tuple[str | None, Any]]:
    """Return each path or frame that the option `freq_file` gives, after its population or None."""
    if isinstance(option, Mapping):
        return [(population, file) for population, files in option.items() for file in _as_list(files)]
    found: list[tuple[str | None, Any]] = []
    for item in _as_list(option):
        # A path may have an equals sign too, as chr=1/part.parquet does.
        if isinstance(item, str) and _BY_POPULATION.fullmatch(item) and not os.path.exists(item):
            pairs = (pair.partition("=") for pair in _BEFORE_POPULATION.split(item))
            found += [(population.strip(), os.path.expanduser(path)) for population, _, path in pairs]
        else:
            found.append((None, item))
    return found


def _as_list(files: Any) -> list[Any]:
    if isinstance(files, list | tuple):
        return list(files)
    return [] if files is None else [files]
