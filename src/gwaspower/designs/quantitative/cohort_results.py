"""Gives the results that a linear regression may report, as a cohort of a meta-analysis."""

import numpy as np

from ...array_types import Floats
from ...numerics.arrays import per_row
from ...numerics.rows import Rows
from ..interface.cohort_design import LikelyResults
from .carriers import LinearTest
from .genotype_counts import likely_studies
from .linear_study import LinearStudy
from .variances import explained_variance

_LEAST_RESIDUAL_DF = 3  # with fewer, the t statistic has no variance


def result_in_large_samples(study: LinearStudy, rows: Rows, beta: Floats) -> Floats:
    """Return `CohortDesign.large_sample_result`."""
    of_true_code, of_tested_code = explained_variance(study.genetics, study.coding, rows.freq)
    per_variance = study.genetics.inheritance.tested_proportion * rows.r2
    per_variance /= study.residual_variance(rows.freq, beta)
    mean = beta * np.sqrt(of_true_code * per_variance)
    return np.array([mean, np.ones(len(rows)), np.sqrt(of_tested_code * per_variance)])


def results_by_counts(study: LinearStudy, test: LinearTest, rows: Rows, beta: Floats) -> LikelyResults:
    """Return a result for each likely set of genotype counts.

    Covariates and r2 take the same proportion of each sum of squares as they do of its expectation.
    """
    mean, _, precision = result_in_large_samples(study, rows, beta) * np.sqrt(rows.n)
    n = per_row(study.tested_rows(rows).n, len(rows))
    residual_df = n - study.term_count
    has_answer = ~np.isnan(mean)
    tested = np.flatnonzero(has_answer & (residual_df >= _LEAST_RESIDUAL_DF))
    studies = likely_studies(test.genetics.inheritance, rows.freq[tested], n[tested], test.min_mac)
    row = tested[studies.row]

    own_coding = test._replace(genetics=test.genetics._replace(model=test.coding))
    z = mean[row] * _relative_root_of_squares(test, studies.people, rows.freq[row], n[row])
    precision = precision[row] * _relative_root_of_squares(own_coding, studies.people, rows.freq[row], n[row])
    variance = residual_df[row] / (residual_df[row] - 2)  # Student's t is combined as if it were normal
    table = np.column_stack([studies.chance, z, variance, precision])
    varies = precision > 0
    results = LikelyResults.gathered(row[varies], table[varies], len(rows))
    results.table[np.repeat(~has_answer, results.sizes)] = np.nan
    return results


def _relative_root_of_squares(test: LinearTest, people: Floats, freq: Floats, n: Floats) -> Floats:
    """Return the root of each study's explained sum of squares, over that of large-sample theory."""
    return np.sqrt(test.explained_squares(people) / (n * test.variance(freq)))
