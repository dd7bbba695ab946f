"""Gives the large-sample limit of the case-only test, which regresses the exposure on G among the cases.

If the disease is rare, and the exposure E is independent of the genotype G in the population, then the two
are associated among cases only through their interaction β. The slope on G is then β for a binary exposure,
by logistic regression, and β·var(E) for a normal one, by linear regression. The limits here are of the test
as it is run, and assume neither condition. They are per case. See "The model" in docs/interaction.md.
"""

import numpy as np

from ...array_types import Floats, Mask
from ...population.cells import Cells
from ...population.genotypes import GenotypeClasses
from ...population.labels import Labels
from .exposure import Exposure
from .least_squares import linear_test

_HIGHEST_LOG_ODDS = 600  # exp overflows at 710, and the odds are still to be divided by a prevalence


def share_of_cases(
    cells: Cells, genotypes: GenotypeClasses, effects: Floats, prevalence: Floats, labels: Labels
) -> Floats:
    """Return the proportion of the people labelled as cases that is in each cell, as (variants, cells).

    `effects` holds the genotype classes' log odds ratios.
    """
    intercept, _, _ = cells.intercepts(genotypes, effects, prevalence)
    log_odds = cells.per_cell(intercept[:, None] + effects) + cells.offset
    odds = np.exp(np.minimum(log_odds, _HIGHEST_LOG_ODDS))
    # By Bayes' rule, each of these over 1 + odds is a cell's share of that group over its share of everyone.
    if_affected = odds / prevalence[:, None]
    if_unaffected = 1 / (1 - prevalence[:, None])
    if_labelled_case, _ = labels.mixed(if_affected, if_unaffected)
    shares = if_labelled_case / (1 + odds)
    shares *= cells.per_cell(genotypes.frequency) * cells.weight
    return shares


def case_only_test(
    cells: Cells,
    genotypes: GenotypeClasses,
    *,
    cases: Floats,
    exposure: Exposure,
    centred_exposure: Floats,
    coding: str,
    test: str,
) -> Floats:
    """Return what `LargeSampleModel.statistics` does, but per case. `cases` is from `share_of_cases`."""
    codes = genotypes.tested_columns(coding)
    sex_columns = 1 if genotypes.has_sexes else 0
    sex = np.tile(genotypes.sex, (len(cases), sex_columns, 1))
    if exposure.is_binary:
        is_exposed = centred_exposure > 0
        return _logistic_test(cells, genotypes, cases, is_exposed, adjusted=sex, tested=codes, test=test)
    statistics = linear_test(
        cases,
        adjusted=cells.per_cell(sex),
        tested=cells.per_cell(codes),
        mean=np.broadcast_to(centred_exposure, cases.shape),
        error_variance=0.0,
    )
    statistics[2] *= exposure.sd**2  # from the precision of the slope to that of beta
    return statistics


def _logistic_test(
    cells: Cells,
    genotypes: GenotypeClasses,
    cases: Floats,
    is_exposed: Mask,
    *,
    adjusted: Floats,
    tested: Floats,
    test: str,
) -> Floats:
    """Test the cases as a cohort whose "disease" is the exposure, with one cell for each genotype class."""
    class_starts = cells.bounds[:-1]
    exposed = np.add.reduceat(cases * is_exposed, class_starts, axis=1)
    unexposed = np.add.reduceat(cases * ~is_exposed, class_starts, axis=1)
    by_class = Cells(
        bounds=np.arange(len(cells.bounds)),
        weight=np.ones_like(exposed),
        offset=np.log(exposed / unexposed),
        columns=adjusted,
    )
    return by_class.test_statistics(
        genotypes._replace(frequency=exposed + unexposed),
        np.zeros_like(exposed),  # the offsets already hold the classes' effects
        np.ascontiguousarray(tested),
        prevalence=exposed.sum(axis=1),
        case_fraction=None,
        test=test,
    )
