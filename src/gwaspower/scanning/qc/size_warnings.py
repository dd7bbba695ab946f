"""Says where a file's sample sizes disagree with each other, once all its rows have been read."""

from ...arguments.messages import Field, message
from ..plan.sizes import SizeSource
from ..status import Counts, counted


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
