"""Says where a file's sample sizes disagree with each other, once all its rows have been read."""

import numpy as np

from ...arguments.messages import Field, message
from ..blocks.tally import Tally
from ..plan.cohorts import CohortSource
from ..plan.sizes import SizeSource
from ..status import Counts, counted

_COHORT_TOLERANCE = 1.1  # a factor; missing genotypes and a table's round numbers explain less


def size_warnings(sizes: SizeSource, counts: Counts) -> list[str]:
    """Return a warning for each kind of disagreement that `SizeSource.read` counted."""
    warnings: list[str] = [warning for (warning,) in counted(counts, "study_size_warning")]
    study = f"the {sizes.study.n:,.0f} people in {sizes.variants.first_facts.source}"
    if rows := counts["sizes", "not_the_sum"]:
        label = sizes.variants.by_role["n"].label
        text = (
            "{n} is not the cases plus the controls in {rows:,} rows, and their sum was used; if {n} is an "
            "effective N, give {option} and {@effective_n}"
        )
        warnings.append(message(text, n=label, rows=rows, option=Field("effective_n_column", label)))
    if rows := counts["sizes", "above_study"]:
        warnings.append(
            f"{rows:,} rows have more people than the {sizes.study.n:,.0f} in "
            f"{sizes.variants.first_facts.source}; theirs were used"
        )
    if counts["sizes", "below_study"] and not counts["sizes", "near_study"]:
        warnings.append(f"no row comes near {study}; the rows' own were used")
    if counts["sizes", "not_pooled"] and not sizes.request.file.effective_n:
        warnings.append(_effective_n_warning(sizes, counts["sizes", "not_pooled"]))
    return warnings


def cohort_size_warnings(cohorts: CohortSource, tally: Tally) -> list[str]:
    """Return a warning if the rows' own sizes are typically not the people in their cohorts."""
    if cohorts.column is None:
        return []
    sizes_in_file, has_cohorts = tally.sampled_cohorts()
    is_known = sizes_in_file > 0
    if not is_known.any():
        return []
    ratio = np.median(sizes_in_file[is_known] / (has_cohorts[is_known] @ cohorts.sizes))
    # Where there are cases, people often put an effective size under the name N, and that is smaller.
    has_no_cases = cohorts.request.design.outcome.trait_type == "quantitative"
    counts_people = has_no_cases or cohorts.variants.by_role.keys() >= {"cases", "controls"}
    if ratio <= _COHORT_TOLERANCE and (ratio >= 1 / _COHORT_TOLERANCE or not counts_people):
        return []
    text = (
        "the sizes in {labels} are typically {ratio:.3g} times the people in the rows' cohorts, which were "
        "used; check {@cohorts}, or give {@ignore_cohorts_column} to scale the cohorts to each row's size"
    )
    return [message(text, labels=cohorts.size_labels, ratio=ratio)]


def size_notes(sizes: SizeSource, counts: Counts) -> list[str]:
    """Return the notes on the sizes, among them each later file that states another size than the first."""
    others = sorted(f"{name} states {n:,.0f} people" for name, n in counted(counts, "other_study_size"))
    return [*sizes.notes, *(f"{other}, which stands for its rows that give no size" for other in others)]


def _effective_n_warning(sizes: SizeSource, rows: int) -> str:
    label = sizes.variants.by_role["effective_n"].label
    text = "the effective N in {label} is not what the pooled counts give in {rows:,} rows; "
    if sizes.effective_factor:
        text += "it was used, because pooling overstates a meta-analysis's precision"
    else:
        text += "the counts were used, which can overstate the power. To use it, give {option}"
    option = Field("effective_n") if sizes.request.has_cases else Field("n_column", label)
    return message(text, label=label, rows=rows, option=option)
