"""A quantitative trait, tested by linear regression."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import NamedTuple, Self

import numpy as np

from ...arguments.checks import check_choice, check_count, check_flag
from ...arguments.frozen import set_fields
from ...arguments.messages import Field, Message, message
from ...arguments.options import NamedValues, Option
from ...arguments.ranges import POSITIVE
from ...array_types import Floats, Mask, Values
from ...exceptions import InputError
from ...numerics.arrays import per_row
from ...numerics.distributions.distribution import Distribution
from ...numerics.distributions.finite_sample import FINITE_SAMPLE_OPTION, large_sample_copies_at
from ...numerics.distributions.noncentral import FStatistic
from ...numerics.distributions.subsample import InSubsample
from ...numerics.rows import Fault, Rows
from ...population.copies import are_few, copies_per_person
from ...population.covariate_options import COVARIATE_OPTIONS, covariates_from
from ...population.covariates import Covariate, check_covariates, column_count
from ...population.genotypes import CODINGS, MODELS
from ...population.inheritance import (
    AUTOSOMAL,
    INHERITANCE_OPTIONS,
    Inheritance,
    check_inheritance,
    inheritance_from,
)
from ...population.model_options import MODEL_OPTIONS
from ...population.regressions import check_solvable, depends_on_genotype, unsolvable_fault
from ...population.wording import covariate_sentence, model_words
from ..interface.declarations import Outcome, Registration, TestedModel
from ..interface.design import Design, register
from ..interface.effects import EffectScale, EffectSearch
from ..interface.file_rules import FileRules
from ..interface.methods_text import Citation, MethodsText
from ..interface.presentation import Presentation
from ..interface.simulator import Scenario, Simulator
from ..interface.solver_hints import SolverHints
from .carriers import AveragedOverCarriers, LinearTest
from .effects import FORMS
from .variances import Genetics, covariate_variance, explained_variance, true_variance

_CITATION = Citation(
    "Delongchamp et al. 2018",
    "Delongchamp R, Faramawi MF, Feingold E, Chung D, Abouelenein S (2018). The association between SNPs and "
    "a quantitative trait: power calculation. European Journal of Environment and Public Health 2(2), 10.",
)
_STATUSES = (
    "impossible_covariates",
    "too_few_people",
    "effect_exceeds_variance",
    "r_squared_below_chance",
)
_OPTIONS = {
    **MODEL_OPTIONS,
    **INHERITANCE_OPTIONS,
    **COVARIATE_OPTIONS,
    "residual_sd": Option(
        float, "The trait's standard deviation after covariates and the variant; by default, 1."
    ),
    "trait_sd": Option(float, "The trait's total standard deviation, in place of --residual-sd."),
    "extra_terms": Option(int, "The number of further covariates, which only cost a degree of freedom each."),
    "finite_sample": FINITE_SAMPLE_OPTION,
}


class _Variances(NamedTuple):
    tested: Floats
    """Of the true genotype code: the part that the coding explains and the covariates leave."""
    residual: Values
    """Of the trait; NaN where the effects leave none."""


@register
@dataclass(frozen=True, kw_only=True, eq=False)
class QuantitativeTrait(Design):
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

    name = "quantitative"
    registration = Registration(_OPTIONS, _STATUSES)
    outcome = Outcome("quantitative", EffectScale("Effect in trait units", forms=FORMS))

    @classmethod
    def from_values(cls, values: NamedValues, case_fraction: float | None) -> Self:
        made = {"covariates": covariates_from(values), "inheritance": inheritance_from(values)}
        return super().from_values(NamedValues(values | made), None)

    def __post_init__(self) -> None:
        if self.trait_sd is None:
            given = 1.0 if self.residual_sd is None else self.residual_sd
            set_fields(self, residual_sd=POSITIVE.number("residual_sd", given))
        elif self.residual_sd is None:
            set_fields(self, trait_sd=POSITIVE.number("trait_sd", self.trait_sd))
        else:
            raise InputError(message("{@residual_sd} and {@trait_sd} are both given; give one of them"))
        set_fields(
            self,
            covariates=check_covariates(self.covariates),
            extra_terms=check_count("extra_terms", self.extra_terms, 0),
            finite_sample=check_flag("finite_sample", self.finite_sample),
        )
        check_inheritance(self.inheritance)
        check_choice("model", self.model, MODELS)
        check_choice("coding", self.tested_coding, CODINGS)
        check_solvable(self.covariates)
        if self.trait_sd is not None:
            explained, _ = covariate_variance(self.genetics, np.array([1e-12]))
            if np.ndim(explained) == 0 and explained >= self.given_sd**2:
                raise InputError(
                    message(
                        "the covariates explain a variance of {explained:g}, and the whole trait has "
                        "{whole:g}; raise {@trait_sd} or lower their effects",
                        explained=explained,
                        whole=self.given_sd**2,
                    )
                )

    def _methods_text(self) -> MethodsText:
        text = (
            f"The trait was taken as normal, with a {'total' if self.trait_sd else 'residual'} standard "
            f"deviation of {self.given_sd:g} and {model_words(self.model, self.tested_coding)}. "
            f"{covariate_sentence(self.covariates, 'effect')} "
            f"Power was that of the F test in linear regression ({_CITATION})"
        )
        averaged = ", averaged over the number of carriers where few were expected" * self.finite_sample
        return MethodsText(f"{text}{averaged}.", (_CITATION,))

    @property
    def given_sd(self) -> float:
        return self.trait_sd or self.residual_sd or 1.0

    @property
    def tested_coding(self) -> str:
        return self.genetics.inheritance.coding_for(self.model if self.coding is None else self.coding)

    @property
    def genetics(self) -> Genetics:
        return Genetics(self.inheritance or AUTOSOMAL, self.model, tuple(self.covariates))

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
        return SolverHints(
            minimum_n=self._minimum_n,
            effect_search=EffectSearch(first=0.01 * self.given_sd, step=np.inf, limit=1e100 * self.given_sd),
            scales_with_n=False,  # n also sets the degrees of freedom
            power_is_coarse=self.finite_sample,
            is_large_sample=self._is_large_sample if self.finite_sample else None,
        )

    @property
    def file_rules(self) -> FileRules:
        return FileRules(
            takes_inheritance=True,
            inheritance=self.inheritance,
            trait_sd=self.given_sd,
            fewest_significant_copies=self._fewest_significant_copies,
        )

    @property
    def presentation(self) -> Presentation:
        return Presentation(self._methods_text)

    @property
    def df(self) -> int:
        return 2 if self.tested_coding == "genotypic" else 1

    @cached_property
    def term_count(self) -> int:
        intercepts = len(self.genetics.inheritance.strata)
        return intercepts + column_count(self.covariates) + self.extra_terms + self.df

    @property
    def _minimum_n(self) -> int:
        return ceil((self.term_count + 1) / self.genetics.inheritance.tested_proportion)

    def variances(self, freq: Floats, beta: Floats) -> _Variances:
        tested = explained_variance(self.genetics, self.tested_coding, freq)[0]
        if self.trait_sd is None:
            return _Variances(tested, self.given_sd**2)
        of_covariates, shared = covariate_variance(self.genetics, freq)
        left = (
            self.given_sd**2 - of_covariates - beta * (beta * true_variance(self.genetics, freq) + 2 * shared)
        )
        return _Variances(tested, np.where(left > 0, left, np.nan))

    def distribution(self, rows: Rows, beta: Floats) -> Distribution:
        tested, residual = self.variances(rows.freq, beta)
        shift, inheritance = np.abs(beta) * np.sqrt(tested / residual), self.genetics.inheritance
        rows, proportion = self.tested_rows(rows)
        if self.finite_sample:
            test = LinearTest(Genetics(inheritance, self.model), self.tested_coding, self.df, self.term_count)
            found: Distribution = AveragedOverCarriers(test, rows, shift)
        else:
            found = FStatistic(rows, shift, self.df, self.term_count)
        return found if proportion == 1 else InSubsample(found, proportion)

    def tested_rows(self, rows: Rows) -> tuple[Rows, float]:
        """With n counting those who have the chromosome, and their proportion of the sample."""
        tested = self.genetics.inheritance.tested_proportion
        return rows if tested == 1 else replace(rows, n=rows.n * tested), tested

    def _copies(self, rows: Rows) -> Floats:
        return (
            copies_per_person(rows.freq, self.tested_coding, self.genetics.inheritance)
            * self.tested_rows(rows)[0].n
        )

    def _fewest_significant_copies(self, n: float, alpha: float) -> int | None:
        """One carrier of each tested genotype is enough, if their trait is extreme."""
        return {"recessive": 2, "genotypic": 3}.get(self.tested_coding, 1)

    def _is_large_sample(self, rows: Rows, beta: Floats) -> Mask:
        return self._copies(rows) >= 2 * large_sample_copies_at(rows.alpha)

    def null_precision(self, rows: Rows) -> Floats:
        coding = "additive" if self.df == 2 else self.tested_coding
        left = explained_variance(self.genetics, coding, rows.freq)[1]
        left = left * self.genetics.inheritance.tested_proportion
        return np.sqrt(left / self.variances(rows.freq, np.zeros(len(rows))).residual)

    def is_low_count(self, rows: Rows, beta: Floats) -> Mask:
        return are_few(self._copies(rows))

    def simulator(self, scenario: Scenario) -> Simulator:
        from .simulator import quantitative_simulator  # only now, because it needs Numba

        return quantitative_simulator(
            self, Scenario.of(self.tested_rows(scenario.rows)[0], np.array([scenario.beta]))
        )

    def faults(self, rows: Rows, beta: Floats) -> Iterator[Fault]:
        n = per_row(rows.n, len(rows))
        yield Fault(
            "too_few_people",
            n < self._minimum_n,
            lambda i: (
                f"n is {n[i]:g}, too few people for the degrees of freedom: the regression has "
                f"{self.term_count} terms and needs at least {self._minimum_n}"
            ),
        )
        yield unsolvable_fault(self.covariates, self.model, self.genetics.inheritance, rows.freq)
        yield Fault(
            "effect_exceeds_variance",
            np.isnan(per_row(self.variances(rows.freq, beta).residual, len(rows))),
            lambda i: Message(
                f"beta is {beta[i]:g} at a frequency of {rows.freq[i]:g}, which with any "
                f"covariates explains more than the trait's whole variance of {self.given_sd**2:g}; "
                "lower beta, or raise ",
                Field("trait_sd"),
            ),
        )
