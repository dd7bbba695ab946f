"""Says what kept most of a study's rows from an answer, and what to do about it."""

from collections.abc import Mapping

from ...arguments.messages import Message, message

# What to do about a status: by its name, or else by its subject, as freq is that of missing_freq.
_REMEDIES = {
    "malformed_row": "the rows do not have the header's number of cells; check {@separator}",
    "not_variant_test": "no row is of a variant's own test; {@test_column} names the column of tests",
    "multiallelic": "the numbers hold commas; if those are decimal marks, give {@decimal:comma}",
    "not_in_freq_file": "they match no variant; check the names, genome build and alleles of {@freq_file}",
    "monomorphic": "the frequency is 0 or 1; check {@freq_column}, or join others with {@freq_file}",
    "cohorts": "the cells do not show any cohort; check {@cohorts_column}, or give {@ignore_cohorts_column}",
    "freq": "the frequencies cannot be used; check {@freq_column} and {@freq_unit}, or give {@freq_file} "
    "or {@n_from_se}",
    "n": "the sample sizes cannot be used; check {@n_column}, or give the size as an option, or {@n_from_se}",
    "info": "the imputation qualities cannot be used; check {@info_column}, or give {@ignore_info}",
    "se": "the standard errors cannot be used; check {@se_column} and {@decimal}",
    "effect": "the effects cannot be used; check {@beta_column} and {@decimal}",
}


def commonest_failure(rows_by_failure: Mapping[str, int]) -> Message:
    """Return the status that most of the rows without an answer have, followed by its remedy."""
    # Rows of other terms are often the most, and are to blame only if there are no others.
    status = max(rows_by_failure, key=lambda name: (name != "not_variant_test", rows_by_failure[name]))
    subject = status.partition("_")[2]
    remedy = _REMEDIES.get(status) or _REMEDIES.get(subject) or "the design cannot have these rows' values"
    return message("{status}: " + remedy, status=status)
