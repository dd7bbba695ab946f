"""The record of everything that a scan decides before it answers any row."""

from collections.abc import Mapping
from dataclasses import dataclass

from ...designs.interface.design import Design
from ...sumstats.layouts.records import COUNT_ROLES, FREQUENCY_ROLES
from ...sumstats.panel import Panel
from ...sumstats.variants import VariantTable
from ..options.request import Request
from ..status import statuses_of
from .alleles_per_person import AllelesPerPerson
from .assumptions import Assumption
from .cohorts import CohortSource
from .frequencies import FrequencySource
from .implied_sizes import ImpliedSizes
from .male_coding import MaleCoding
from .ploidy import Ploidy
from .population_frequencies import PopulationFrequencies
from .program_limits import ProgramLimits
from .sizes import SizeSource
from .tested_rows import TestedRows
from .trait import FileTrait


@dataclass(frozen=True, kw_only=True)
class ScanPlan:
    """How every row of one study is to be read and answered. `planning.plan_scan` makes it.

    A row's answer rests on this plan and on that row alone.
    """

    request: Request
    variants: VariantTable
    """The table, and which of its columns fills which role."""
    design: Design
    """The requested design as the file adapts it, for a variant on an autosome."""
    trait: FileTrait
    file_test: str | None
    """The test that the file's program runs on a binary trait, if that is known."""
    limits: ProgramLimits
    tested_rows: TestedRows
    frequencies: FrequencySource
    panel: Panel | None = None
    """The frequencies that are joined from other files, if the user named any."""
    codes_tested_allele: bool
    """Whether a dominant or recessive row is coded on its own tested allele, which may be the major one."""
    cohorts: CohortSource | None
    """Which cohorts each row has, if the design is a meta-analysis."""
    sizes: SizeSource
    implied_sizes: ImpliedSizes | None
    """How sizes are taken from standard errors, if the user asked for that."""
    ploidy: Ploidy
    male_coding: MaleCoding
    alleles_per_person: AllelesPerPerson
    typical_case_fraction: float | None
    """The proportion of cases in the first rows, where that stands for a cohort's prevalence."""
    estimated_rows: int
    """About how many rows the study has. It makes every block use the same interpolation tables."""
    is_summarised: bool
    output_names: Mapping[str, str]
    """The name that each added column has in the output, where the input may have taken its usual one."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    assumptions: tuple[Assumption, ...] = ()
    """What the first rows settled, and later rows could contradict."""
    file_study: "ScanPlan | None" = None
    """If this plan's sizes may be a new study's, the plan at the file's own. The checks use that one."""
    why_unchecked: str | None = None
    """If they may be and the file lacks its own, why its standard errors are not checked."""

    @property
    def statuses(self) -> tuple[str, ...]:
        """Every status that a row can get, in the order of their codes."""
        return statuses_of(self.design)

    @property
    def population_frequencies(self) -> PopulationFrequencies | None:
        """The source of the frequencies, if each population of a meta-analysis has its own."""
        return self.frequencies if isinstance(self.frequencies, PopulationFrequencies) else None

    @property
    def panels(self) -> list[Panel]:
        """Every panel that is joined: the one for all, or each population's."""
        if self.population_frequencies:
            return list(self.population_frequencies.panels.values())
        return [self.panel] if self.panel else []

    def could_use(self, role: str) -> bool:
        """Return whether a column in this role would change the answers or the verdict."""
        request = self.request
        if role in COUNT_ROLES and request.file.n_from_se:
            return role in ("cases", "controls") and request.question.case_fraction is None
        if role in COUNT_ROLES:
            is_made_needless = role == "n" and "controls" in self.sizes.used_roles
            return request.question.n is None and not is_made_needless
        if role == "info":
            return request.takes_info
        if role == "cohorts":
            return self.cohorts is not None and not request.file.ignore_cohorts_column
        if role in FREQUENCY_ROLES and self.population_frequencies:
            return False
        if role in FREQUENCY_ROLES and not request.file.freq_files:
            return True
        return role in ("se", "test") or request.effect_from_file
