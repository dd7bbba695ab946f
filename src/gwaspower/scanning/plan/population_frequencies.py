"""Gives each population of a meta-analysis its own allele frequency, from its own column or panel.

Each population's frequency is read as a scan's only one would be, and is turned to the row's effect allele.
A frequency of 0 or 1 means that the population lacks one allele, so that its cohorts drop out.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arguments.messages import Field, message
from ...array_types import Floats, Mask
from ...exceptions import InputError
from ...io.tables.table import Block, listed
from ...sumstats.columns.populations import frequency_columns_of
from ...sumstats.columns.words import words_of
from ...sumstats.layouts.records import FREQUENCY_ROLES
from ...sumstats.panel import Panel
from ...sumstats.variants import VariantTable, recognise_variants
from ..options.request import Request
from ..status import OK, Counts, Status, counted
from .frequencies import FrequencySource, choose_frequencies

_SHARED_COUNTS = ("above_zero", "above_one")  # which show frequencies in percent, whatever the population


@dataclass(frozen=True)
class PopulationFrequencies(FrequencySource):
    """The sources of the populations' frequencies. The scan's own table then has no frequency's `role`."""

    sources: Mapping[str, FrequencySource]
    """By population, in the design's order."""
    panels: Mapping[str, Panel]
    """By population, if the frequencies are joined from other files."""

    @property
    def allele_is_known(self) -> bool:
        return True

    def of_effect_allele(self, block: Block, freq: Floats, status: Status) -> Floats:
        return freq

    @property
    def labels(self) -> dict[str, str]:
        """The name of each population's column in the study's own table."""
        return {
            name: each.variants.by_role[each.role].label for name, each in self.sources.items() if each.role
        }

    @cached_property
    def _people(self) -> Floats:
        """Each cohort's people, under its population, as (cohorts, populations)."""
        sample = self.request.design.sample
        is_of_population = np.array(sample.cohort_populations)[:, None] == np.array(list(self.sources))
        return is_of_population * np.array(sample.cohort_sizes)[:, None]

    def read_each(
        self, block: Block, has_cohorts: Mask | None, status: Status, counts: Counts
    ) -> tuple[Floats, dict[str, Floats]]:
        """Return the effect allele's frequency in each row's people, and in each population.

        A population that has no cohort in a row needs no frequency there, and is given the pooled one.
        """
        if has_cohorts is None:
            people = np.broadcast_to(self._people.sum(axis=0), (block.size, len(self.sources)))
        else:
            people = np.einsum("rc,cp->rp", has_cohorts, self._people)
        is_present = people > 0
        each = np.column_stack(
            [
                self._read(name, block, is_present[:, place], status, counts)
                for place, name in enumerate(self.sources)
            ]
        )
        each[~is_present] = 0
        pooled = (people * each).sum(axis=1) / people.sum(axis=1)
        status.mark("monomorphic", ((each == 0) | (each == 1)).all(axis=1))
        return pooled, dict(zip(self.sources, np.where(is_present.T, each.T, pooled), strict=True))

    def _read(self, population: str, block: Block, is_needed: Mask, status: Status, counts: Counts) -> Floats:
        source = self.sources[population]
        own_status = Status(block.size, status.names)
        own_counts = Counts()
        freq = source.read(block, self.panels.get(population), own_status, own_counts)
        own_status.codes[own_status.codes == status.names.index("monomorphic")] = OK
        freq = source.of_effect_allele(block, freq, own_status)
        is_first_fault = is_needed & (status.codes == OK)
        status.codes[is_first_fault] = own_status.codes[is_first_fault]
        for key, count in own_counts.items():
            counts[key if key in _SHARED_COUNTS else ("of_population", population, key)] += count
        return freq

    def _panels_and_counts(self, counts: Counts) -> Iterator[tuple[str, Panel, Counts]]:
        keys = counted(counts, "of_population")
        for population, panel in self.panels.items():
            own = {key: counts["of_population", name, key] for name, key in keys if name == population}
            yield population, panel, Counts(own)

    def notes(self, counts: Counts) -> list[str]:
        return [
            message("{population}: {note}", population=population, note=note)
            for population, panel, own in self._panels_and_counts(counts)
            for note in panel.notes(own)
        ]

    def warnings(self, counts: Counts) -> list[str]:
        each = (panel.warnings(own) for _, panel, own in self._panels_and_counts(counts))
        return list(dict.fromkeys(warning for warnings in each for warning in warnings))


def populations_of(request: Request) -> tuple[str, ...]:
    """Return the populations that can have frequencies of their own. Every cohort must have named one."""
    sample = request.design.sample
    return () if None in sample.cohort_populations else sample.populations


def in_order_of_populations(request: Request, option: str, given: Mapping[str, object]) -> dict[str, str]:
    """Return the name under which this option gives each population. It may give others too."""
    populations = populations_of(request)
    if not populations:
        text = "{option} is given by population ({names}), which needs {@cohorts} that each have a population"
        if option == "freq_file":
            text += "; if a path was meant, there is no such file"
        raise InputError(message(text, option=Field(option), names=listed(list(given))))
    by_plain_name = {name.casefold(): name for name in given}
    names = {each: each if each in given else by_plain_name.get(each.casefold()) for each in populations}
    if missing := [population for population, name in names.items() if name is None]:
        text = "{option} gives nothing for the population {missing}; it has {names}"
        raise InputError(message(text, option=Field(option), missing=missing[0], names=listed(list(given))))
    return {population: name for population, name in names.items() if name is not None}


def choose_population_columns(
    request: Request, variants: VariantTable, first: Block
) -> PopulationFrequencies | None:
    """Return each population's column, as the user names them or as their marks show, or else None."""
    file = request.file
    if named := file.freq_columns_by_population:
        if file.freq_files:
            text = "{@freq_column} and {@freq_file} both give the populations' frequencies; keep one"
            raise InputError(message(text))
        names = in_order_of_populations(request, "freq_column", named)
        columns = {population: named[name] for population, name in names.items()}
    elif file.freq_files or not file.named.keys().isdisjoint(FREQUENCY_ROLES):
        return None
    else:
        columns = frequency_columns_of(populations_of(request), variants.table.names)
        if not columns or len(columns) < len(populations_of(request)):
            return None
    sources = {
        population: _source_in(column, request, variants, first) for population, column in columns.items()
    }
    return PopulationFrequencies(request, variants, "", sources, panels={})


def _source_in(column: str, request: Request, variants: VariantTable, first: Block) -> FrequencySource:
    """Return the source that a scan would have if the user had named this column alone."""
    file = request.file
    if "minor" in words_of(column).meanings and file.freq_allele is None:
        text = (
            "{column} is of the minor allele, which need not be the same one in every population; name "
            "columns of one allele's frequency, or give {@freq_allele} if it is always the same one"
        )
        raise InputError(message(text, column=column))
    named = file.named | {"freq": column}
    own = recognise_variants(variants.table, first, named, file.population, freq_unit=file.freq_unit)
    return choose_frequencies(request, own, own.by_role.keys(), first)


def with_panels(frequencies: FrequencySource, panels: Mapping[str, Panel]) -> PopulationFrequencies:
    """Return the source of a scan that joins each population's frequency from its panel."""
    if not frequencies.allele_is_known:
        text = (
            "{name} has no column of effect alleles, so the populations' frequencies cannot be turned to one "
            "allele; name it with {@effect_allele_column}"
        )
        raise InputError(message(text, name=frequencies.variants.table.name))
    sources = dict.fromkeys(panels, frequencies)
    return PopulationFrequencies(frequencies.request, frequencies.variants, "", sources, panels)


def shared_frequency_notes(frequencies: FrequencySource) -> list[str]:
    """Say so if one frequency had to serve several populations."""
    request = frequencies.request
    named = request.design.sample.populations
    has_one = frequencies.role or request.file.freq_files
    if len(named) < 2 or not has_one or isinstance(frequencies, PopulationFrequencies):
        return []
    example = ",".join(f"{population}=..." for population in named[:2])
    remedy = message(
        "{columns} or {files} gives each its own" if populations_of(request) else "some cohorts have none",
        columns=Field("freq_column", example),
        files=Field("freq_file", example),
    )
    return [
        message(
            "one frequency serves all the populations ({names}); {remedy}", names=listed(named), remedy=remedy
        )
    ]
