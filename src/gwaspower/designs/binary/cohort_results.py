"""Lists the results that a logistic study may report, as a cohort of a meta-analysis."""

import numpy as np

from ..._kernels.counts import count_results
from ...array_types import Floats
from ...numerics.arrays import per_row
from ...numerics.rows import Rows
from ..interface.cohort_design import LikelyResults
from .group_cells import GroupCells, batches
from .group_sizes import Cases
from .logistic_study import LogisticStudy


def results_by_counts(study: LogisticStudy, rows: Rows, beta: Floats, se_at_null: bool) -> LikelyResults:
    """Return a result for each likely pair of allele counts in the cases and the controls."""
    people = per_row(rows.n * rows.r2, len(rows))
    fraction = per_row(rows.case_fraction, len(rows))
    groups = people[:, None] * np.column_stack([fraction, 1 - fraction])
    # The kernel counts in whole codes, which are the tested ones over this.
    unit = np.gcd.reduce(study.inheritance.genotypes(np.zeros(1)).codes(study.coding).astype(np.intp))

    known = np.flatnonzero(~np.isnan(rows.freq + beta + people + fraction))
    sizes = np.ones(len(rows), np.intp)
    found = []
    for batch, counts_other in batches(study, known, rows.freq > 0.5):
        genotypes = study.population_genotypes(rows.freq[batch], beta[batch], fraction[batch])
        cells = GroupCells(study, genotypes, beta[batch], fraction[batch], counts_other)
        solved = np.flatnonzero(cells.is_solved)
        studies = cells.studies(solved, groups[batch[solved]], Cases.of(study.is_cohort), study.test)
        counts, table = count_results.likely_results(studies, len(solved), se_at_null, cells.fewest_tested)
        table[:, 1] *= -1 if counts_other else 1
        table[:, 3] *= unit
        sizes[batch[solved]] = counts
        found.append((batch[solved], table))

    if len(found) == 1 and len(found[0][0]) == len(rows):  # the usual case, which needs no copy
        return LikelyResults(sizes, found[0][1])
    results = np.full((sizes.sum(), 4), np.nan)
    for batch, table in found:
        results[np.repeat(np.isin(np.arange(len(rows)), batch), sizes)] = table
    return LikelyResults(sizes, results)
