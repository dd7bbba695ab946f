"""The design of a study of a quantitative trait, which is tested by linear regression.

The class checks the user's fields, and gathers them in a `LinearStudy` for the folder's other modules.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from ...arguments.checks import check_choice, check_count, check_flag
from ...arguments.frozen import set_fields
from ...arguments.messages import Field, Message, message
from ...arguments.options import NamedValues
from ...arguments.ranges import POSITIVE
from ...array_types import Floats, Mask
from ...exceptions import InputError
from ...numerics.arrays import per_row
from ...numerics.distributions.distribution import Distribution
from ...numerics.distributions.finite_sample import large_sample_copies_at
from ...numerics.distributions.noncentral import FStatistic
from ...numerics.distributions.subsample import InSubsample
from ...numerics.rows import Fault, Rows
from ...population.copies import are_few_copies
from ...population.count_limits import check_limit
from ...population.covariate_options import covariates_from
from ...population.covariates import Covariate, check_covariates
from ...population.genotypes import CODINGS, MODELS
from ...population.inheritance import AUTOSOMAL, Inheritance, check_inheritance, inheritance_from
from ...population.regressions import check_solvable, depends_on_genotype, unsolvable_fault
from ..interface.cohort_design import CohortDesign, LikelyResults, check_one_degree_of_freedom
from ..interface.declarations import Outcome, Registration, TestedModel
from ..interface.design import register
from ..interface.effects import EffectScale, EffectSearch
from ..interface.file_rules import FileRules
from ..interface.presentation import Presentation
from ..interface.simulator import CohortSimulator, Scenario, Simulator
from ..interface.solver_hints import SolverHints
from .carriers import AveragedOverCarriers, LinearTest
from .cohort_results import result_in_large_samples, results_by_counts
from .effects import FORMS
from .linear_study import LinearStudy
from .methods_text import methods_text_of
from .options import OPTIONS
from .variances import Genetics, covariate_variance

_STATUSES = ("impossible_covariates", "too_few_people", "effect_exceeds_variance", "r_squared_below_chance")

# `dataclasses.replace` passes every field back to the constructor, which must then tell this default from
# a user's 1.0. It does so by identity, as a subclass of float would leak into summaries that are serialised.
_DEFAULT_RESIDUAL_SD = float("1")

# A search for an effect, in standard deviations, starts at a size that is usual in a GWAS. Power never falls
# as the effect grows, so it may take any step, up to a size whose square a double still holds with ease.
_FIRST_EFFECT = 0.01
_LARGEST_EFFECT = 1e100

_ANY_FREQ = np.array([1e-12])  # for a question whose answer is used only if it ignores the frequency


@register
@dataclass(frozen=True, kw_only=True, eq=False)
class QuantitativeTrait(CohortDesign):
    """A study of a normal trait by the F test. `beta` is in trait units.

    Parameters
    ----------
    residual_sd : float, optional
        The standard deviation that the variant and the covariates leave. 1 unless `trait_sd` is given.
    trait_sd : float, optional
        The trait's whole standard deviation, from which their variance is taken.
    covariates : sequence of NormalCovariate, BinaryCovariate or ObservedCovariates
        What else changes the trait.
    extra_terms : int
        Further covariates, which only cost a degree of freedom each. The intercept is not one.
    model : {"additive", "dominant", "recessive"}
        How the effect allele really acts.
    coding : {"additive", "dominant", "recessive", "genotypic"}, optional
        How the test codes it; by default, as the model does.
    finite_sample : bool
        Whether to average over the number of carriers where they are few. That applies to an effect
        given as `beta`; the other forms already state the variance that the variant explains.
    inheritance : XLinked, YLinked or Mitochondrial, optional
        None means an autosome.
    min_mac : int, optional
        A sample with fewer copies of the minor allele finds nothing, as under REGENIE's `--minMAC`. It
        applies where `finite_sample` does. If it is not given, a scan takes it from its file's program,
        and all else takes 0, which turns it off.

    References
    ----------
    Delongchamp R, Faramawi MF, Feingold E, Chung D, Abouelenein S (2018). The association between
    SNPs and a quantitative trait: power calculation. European Journal of Environment and Public
    Health 2(2), 10.

    Examples
    --------
    >>> import gwaspower as gp
    >>> design = gp.QuantitativeTrait(extra_terms=24, coding="genotypic")
    >>> round(gp.power(design, 0.3, gp.Noncentrality(25), 1000, alpha=0.05 / 2000), 4)
    0.6824
    """

    residual_sd: float | None = None
    trait_sd: float | None = None
    covariates: Sequence[Covariate] = ()
    extra_terms: int = 0
    model: str = "additive"
    coding: str | None = None
    finite_sample: bool = True
    inheritance: Inheritance | None = None
    min_mac: int | None = None

    name = "quantitative"
    registration = Registration(OPTIONS, _STATUSES)
    outcome = Outcome("quantitative", EffectScale("Effect in trait units", forms=FORMS))

    @classmethod
    def from_values(cls, values: NamedValues, case_fraction: float | None) -> Self:
        made = {"covariates": covariates_from(values), "inheritance": inheritance_from(values)}
        return super().from_values(NamedValues(values | made), None)

    def __post_init__(self) -> None:
        self._set_standard_deviations()
        set_fields(
            self,
            covariates=check_covariates(self.covariates),
            extra_terms=check_count("extra_terms", self.extra_terms, 0),
            finite_sample=check_flag("finite_sample", self.finite_sample),
            min_mac=check_limit("min_mac", self.min_mac),
        )
        check_inheritance(self.inheritance)
        check_choice("model", self.model, MODELS)
        check_choice("coding", self.tested_coding, CODINGS)
        check_solvable(self.covariates)
        if self.trait_sd is not None:
            self._check_covariates_leave_variance()

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if self.residual_sd == _DEFAULT_RESIDUAL_SD:  # a pickle holds only the value
            set_fields(self, residual_sd=_DEFAULT_RESIDUAL_SD)

    def _set_standard_deviations(self) -> None:
        """Check the standard deviation that is given, and leave the other as None."""
        has_residual_sd = self.residual_sd is not None and self.residual_sd is not _DEFAULT_RESIDUAL_SD
        if has_residual_sd and self.trait_sd is not None:
            raise InputError(message("{@residual_sd} and {@trait_sd} are both given; give one of them"))
        if has_residual_sd:
            set_fields(self, residual_sd=POSITIVE.number("residual_sd", self.residual_sd))
        elif self.trait_sd is not None:
            set_fields(self, residual_sd=None, trait_sd=POSITIVE.number("trait_sd", self.trait_sd))
        else:
            set_fields(self, residual_sd=_DEFAULT_RESIDUAL_SD)

    def _check_covariates_leave_variance(self) -> None:
        explained, _ = covariate_variance(self.genetics, _ANY_FREQ)
        depends_on_freq = np.ndim(explained) > 0  # each row is then judged by `faults`
        if not depends_on_freq and explained >= self.given_sd**2:
            text = (
                "the covariates explain a variance of {explained:g}, and the whole trait has "
                "{whole:g}; raise {@trait_sd} or lower their effects"
            )
            raise InputError(message(text, explained=explained, whole=self.given_sd**2))

    # What the fields imply. An interaction that is built on this trait uses these too.

    @property
    def given_sd(self) -> float:
        """Whichever of `trait_sd` and `residual_sd` the design has."""
        return self.trait_sd or self.residual_sd or _DEFAULT_RESIDUAL_SD

    @property
    def genetics(self) -> Genetics:
        """How the variant is inherited and acts, with the covariates."""
        return Genetics(self.inheritance or AUTOSOMAL, self.model, tuple(self.covariates))

    @property
    def tested_coding(self) -> str:
        """The coding that the test uses, given the default and what the chromosome allows."""
        coding = self.model if self.coding is None else self.coding
        return self.genetics.inheritance.coding_for(coding)

    @cached_property
    def linear_study(self) -> LinearStudy:
        """The regression that is fitted to the people who have the chromosome."""
        return LinearStudy(
            genetics=self.genetics,
            coding=self.tested_coding,
            extra_terms=self.extra_terms,
            sd=self.given_sd,
            sd_is_total=self.trait_sd is not None,
            min_mac=self.min_mac or 0,
        )

    @property
    def df(self) -> int:
        """The test's degrees of freedom."""
        return self.linear_study.df

    @property
    def term_count(self) -> int:
        """The regression's number of coefficients."""
        return self.linear_study.term_count

    def tested_rows(self, rows: Rows) -> tuple[Rows, float]:
        """Return the rows of the people who have the chromosome, and their proportion of the sample."""
        return self.linear_study.tested_rows(rows), self.genetics.inheritance.tested_proportion

    # The members of `Design`.

    def distribution(self, rows: Rows, beta: Floats) -> Distribution:
        study = self.linear_study
        variance_ratio = study.tested_variance(rows.freq) / study.residual_variance(rows.freq, beta)
        shift = np.abs(beta) * np.sqrt(variance_ratio)
        tested, proportion = self.tested_rows(rows)
        distribution: Distribution
        if self.finite_sample:
            distribution = AveragedOverCarriers(self._linear_test, tested, shift)
        else:
            distribution = FStatistic(tested, shift, study.df, study.term_count)
        return distribution if proportion == 1 else InSubsample(distribution, proportion)

    def null_precision(self, rows: Rows) -> Floats:
        return self.linear_study.null_precision(rows.freq)

    def is_low_count(self, rows: Rows, beta: Floats) -> Mask:
        return are_few_copies(self.linear_study.expected_copies(rows))

    def simulator(self, scenario: Scenario) -> Simulator:
        from .simulator import quantitative_simulator  # only now, because it needs Numba

        tested, _ = self.tested_rows(scenario.rows)
        return quantitative_simulator(self.linear_study, Scenario.of(tested, np.array([scenario.beta])))

    def faults(self, rows: Rows, beta: Floats) -> Iterator[Fault]:
        study = self.linear_study
        n = per_row(rows.n, len(rows))
        yield Fault(
            "too_few_people",
            n < study.minimum_n,
            lambda row: (
                f"n is {n[row]:g}, too few people for the degrees of freedom: the regression has "
                f"{study.term_count} terms and needs at least {study.minimum_n}"
            ),
        )
        yield unsolvable_fault(self.covariates, self.model, study.genetics.inheritance, rows.freq)
        yield Fault(
            "effect_exceeds_variance",
            np.isnan(per_row(study.residual_variance(rows.freq, beta), len(rows))),
            lambda row: Message(
                f"beta is {beta[row]:g} at a frequency of {rows.freq[row]:g}, which with any "
                f"covariates explains more than the trait's whole variance of {study.sd**2:g}; "
                "lower beta, or raise ",
                Field("trait_sd"),
            ),
        )

    @property
    def tested(self) -> TestedModel:
        is_additive = self.model == "additive"
        is_symmetric = is_additive and self.tested_coding in ("additive", "genotypic")
        return TestedModel(
            test="F",
            coding=self.tested_coding,
            effect_is_additive=is_additive,
            estimates_beta=is_additive and self.tested_coding == "additive",
            ignores_effect_allele=is_symmetric and not depends_on_genotype(self.covariates),
            size_is_alpha=not self.finite_sample,
        )

    @property
    def solver_hints(self) -> SolverHints:
        sd = self.given_sd
        return SolverHints(
            minimum_n=self.linear_study.minimum_n,
            effect_search=EffectSearch(first=_FIRST_EFFECT * sd, step=np.inf, limit=_LARGEST_EFFECT * sd),
            scales_with_n=False,  # n also sets the degrees of freedom
            power_is_coarse=self.finite_sample,
            is_large_sample=self._is_large_sample if self.finite_sample else None,
        )

    @property
    def file_rules(self) -> FileRules:
        return FileRules(
            count_limits={"min_mac": self.min_mac} if self.finite_sample else {},
            takes_inheritance=True,
            inheritance=self.inheritance,
            trait_sd=self.given_sd,
            fewest_significant_copies=self._fewest_significant_copies,
        )

    @property
    def presentation(self) -> Presentation:
        return Presentation(partial(methods_text_of, self.linear_study, self.finite_sample))

    # The members of `CohortDesign`.

    def check_as_cohort(self) -> None:
        check_one_degree_of_freedom(self)

    def large_sample_result(self, rows: Rows, beta: Floats) -> Floats:
        return result_in_large_samples(self.linear_study, rows, beta)

    def cohort_simulator(self, scenario: Scenario, *, se_at_null: bool) -> CohortSimulator:
        from .cohort_simulator import quantitative_cohort_simulator  # only now, because it needs Numba

        tested, _ = self.tested_rows(scenario.rows)
        of_tested = Scenario.of(tested, np.array([scenario.beta]))
        return quantitative_cohort_simulator(self.linear_study, of_tested)

    def likely_results(self, rows: Rows, beta: Floats, *, se_at_null: bool) -> LikelyResults:
        if not self.finite_sample:
            return super().likely_results(rows, beta, se_at_null=se_at_null)
        return results_by_counts(self.linear_study, self._linear_test, rows, beta)

    # The parts of those members.

    @property
    def _linear_test(self) -> LinearTest:
        study = self.linear_study
        without_covariates = study.genetics._replace(covariates=())
        return LinearTest(without_covariates, study.coding, study.df, study.term_count, study.min_mac)

    def _is_large_sample(self, rows: Rows, beta: Floats) -> Mask:
        # The blend of the two powers ends at twice the copies at which it begins.
        return self.linear_study.expected_copies(rows) >= 2 * large_sample_copies_at(rows.alpha)

    def _fewest_significant_copies(self, n: float, alpha: float) -> int | None:
        """Return the copies in one carrier of each tested genotype, which suffice if the trait is extreme."""
        return max({"recessive": 2, "genotypic": 3}.get(self.tested_coding, 1), self.linear_study.min_mac)
