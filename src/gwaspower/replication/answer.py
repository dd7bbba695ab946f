"""Puts a discovery study's leads and a planned study together, and gives each lead its answers."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..array_types import Floats, Mask
from ..exceptions import GwaspowerWarning
from ..io.files.destinations import is_stream
from ..io.tables.chained import open_tables
from ..questions.broadcast import NO_CONVERGENCE
from ..scanning.block_queue import BlockQueue
from ..scanning.options.file_options import FileOptions
from ..sumstats.variants import recognise_variants, variant_header_rules
from .discovery import Discovery
from .forecast import chances_of_replicating
from .new_study import NewStudy
from .outlook import Outlook, of_some_leads, outlook_of
from .planned import PlannedStudy
from .posterior import fit_posterior

_MANY_SLOW_LEADS = 30  # a lead needs about 200 powers, of some milliseconds each


@dataclass(frozen=True, eq=False, kw_only=True)
class ReplicationAnswer:
    """What is expected of a planned study. Each array has one value for each significant lead."""

    discovery: Discovery
    planned: PlannedStudy
    intercept: float
    are_regional_best: bool
    corrected_beta: Floats
    status: Sequence[str]
    """Why the lead has no power, in a scan's words, or else ok."""
    outlook: Outlook | None
    """The forecast for the leads that have a power, or None if none has."""

    @property
    def has_power(self) -> Mask:
        """Whether the new study can test each lead."""
        return np.array([status == "ok" for status in self.status], bool)

    @property
    def columns(self) -> dict[str, Floats]:
        """The columns that are added to the leads' own."""
        power = np.full(len(self.status), np.nan)
        if self.outlook:
            power[self.has_power] = self.outlook.power
        return {"corrected_beta": self.corrected_beta, "replication_power": power}


def trait_shown_by(paths: Sequence[str], file: FileOptions) -> str | None:
    """Return the type of trait that a study's first rows show, if any. A pipe cannot be read ahead."""
    if is_stream(paths[0]):
        return None
    with open_tables(paths[:1], variant_header_rules(file.named_columns), file.text) as table:
        first, _ = BlockQueue(table).look_at_start()
        variants = recognise_variants(table, first, file.named, file.population, freq_unit=file.freq_unit)
        has_ratios = "odds_ratio" in variants.by_role
        return variants.first_facts.trait or ("binary" if has_ratios else None)


@np.errstate(all="ignore")  # NaN marks the leads that have no answer
def answer_replication(
    discovery: Discovery,
    planned: PlannedStudy,
    *,
    intercept: float,
    regional_best: bool | None,
    threads: int | None,
) -> ReplicationAnswer:
    """Return the leads' answers. `regional_best` overrides what the reading took the leads to be."""
    planned = planned.with_frequencies_of(discovery.freq_of)
    are_regional_best = discovery.are_regional_best if regional_best is None else regional_best
    status: Any = discovery.status.copy()
    if planned.design.solver_hints.power_is_slow and len(status) >= _MANY_SLOW_LEADS:
        text = f"this design's power is slow, so {len(status):,} leads will take about a second each"
        warnings.warn(text, GwaspowerWarning, stacklevel=2)
    corrected_beta = np.zeros(0)
    outlook = None
    if len(status):
        posterior = fit_posterior(
            discovery.z, discovery.fitted_alpha, intercept=intercept, are_regional_best=are_regional_best
        ).take(discovery.is_followed)
        corrected_beta = np.copysign(discovery.se * posterior.corrected_z(), discovery.beta)
        study = NewStudy(
            design=planned.design,
            freq=discovery.population_freqs or discovery.freq,
            beta=discovery.beta,
            se=discovery.se,
            posterior=posterior,
            alpha=planned.alpha_for(len(status)),
            r2=planned.r2,
            threads=threads,
        )
        # A lead that turns out to have no power leaves the count, on which the default alpha rests.
        while outlook is None and (tested := np.flatnonzero(status == "ok")).size:
            followed = replace(of_some_leads(study, status == "ok"), alpha=planned.alpha_for(len(tested)))
            has_failed = np.isnan(chances_of_replicating(followed.posterior, followed.power_at(planned.n)))
            status[tested[has_failed]] = NO_CONVERGENCE
            if not has_failed.any():
                outlook = outlook_of(followed, planned.n, planned.target_share)
    return ReplicationAnswer(
        discovery=discovery,
        planned=planned,
        intercept=intercept,
        are_regional_best=are_regional_best,
        corrected_beta=corrected_beta,
        status=status.tolist(),
        outlook=outlook,
    )
