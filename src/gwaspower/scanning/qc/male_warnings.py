"""Warns where rows on X, Y or the mitochondria rest on a fact that their file does not show.

The standard errors are the witness: under the true facts, their ratio to the expected ones is that of the
autosomes. They choose the warning's words, but never a row's answer, which must not depend on other rows.
"""

from collections.abc import Iterator
from math import exp, log

import numpy as np

from ...arguments.messages import Field, Message, listing, message
from ...sumstats.chromosomes import MITOCHONDRIAL, NAMES, X_NUMBER, X, Y
from ..blocks.male_evidence import STEPS_IN_LOG, possible_facts
from ..blocks.tally import Tally
from ..plan.male_coding import MaleCoding, MaleFacts
from ..plan.scan_plan import ScanPlan
from ..status import Counts, counted

# Facts fit if they bring the median ratio within these factors of the autosomes', or else of 1. A proportion
# of males that is 0.1 off moves it by up to 3.5%, and covariates that explain a quarter of a trait by 15%.
_NEAR_AUTOSOMES = 1.05
_NEAR_ONE = 1.15

_AUTOSOMES = slice(1, X_NUMBER)
_UNKNOWNS = {
    "male_dose": "how males were coded",
    "info_measure": "which formula gave the imputation quality",
}


def male_warnings(plan: ScanPlan, tally: Tally) -> Iterator[str]:
    """Yield a warning for each chromosome whose rows would change under facts that may be true."""
    coding = plan.male_coding
    counts = tally.counts
    if rows := counts["rescaled_above_one"]:
        text = (
            "{rows:,} frequencies on X, Y or the mitochondria are too high for carriers of one allele to "
            "have counted 1; check {@male_dose} and {@male_share}"
        )
        yield message(text, rows=rows)
    autosomal_ratio = tally.chromosome_se_ratio.quantile(_AUTOSOMES)
    for name in (NAMES[X], NAMES[Y], NAMES[MITOCHONDRIAL]):
        usual, unusual = _candidates(coding, has_imputed_rows=counts["imputed_on", name] > 0)
        fitting = [facts for facts in usual if _fits(counts, name, facts, autosomal_ratio)]
        if not (fitting or _fits(counts, name, coding.stated, autosomal_ratio)):
            fitting = [facts for facts in unusual if _fits(counts, name, facts, autosomal_ratio)]
        plausible = fitting or usual
        changed_rows = max((counts["male_changed", name, facts] for facts in plausible), default=0)
        if not changed_rows:
            continue
        if fitting:
            finding = "Their standard errors point to"
            if autosomal_ratio is None:
                finding = "If the study's size and scale are as given, their standard errors point to"
        else:
            finding = "Their standard errors do not tell, so give"
        options = {option for facts in plausible for option in _open_options(coding, counts, name, facts)}
        yield message(
            "{rows:,} rows on {name} may be wrong, as the file does not show {unknown}. {finding} {choices}",
            rows=changed_rows,
            name=name,
            unknown=" or ".join(words for option, words in _UNKNOWNS.items() if option in options),
            finding=finding,
            choices=listing((_describe(coding, counts, name, facts) for facts in plausible), "; or "),
        )


def _candidates(coding: MaleCoding, has_imputed_rows: bool) -> tuple[list[MaleFacts], list[MaleFacts]]:
    """Return the facts that the program commonly has, and those that need the standard errors' support."""
    stated = coding.stated
    possible = possible_facts(coding)
    if possible and not has_imputed_rows:  # then every measure gives the same, and one stands for all
        possible = [facts for facts in possible if facts.info_measure == possible[0].info_measure]
    dose_is_open = coding.rules.codes_males_as_stored and stated.male_dose is None
    usual_doses = (2, 1) if dose_is_open else (stated.male_dose,)
    usual = [facts for facts in possible if facts.male_dose in usual_doses]
    unusual = [facts for facts in possible if facts.male_dose not in (*usual_doses, None)]
    return usual, unusual


def _fits(counts: Counts, name: str, facts: MaleFacts, autosomal_ratio: float | None) -> bool:
    ratio = _median(counts, "male_se_ratio", name, facts)
    if ratio is None:
        return False
    if autosomal_ratio is None:
        return abs(log(ratio)) < log(_NEAR_ONE)
    return abs(log(ratio / autosomal_ratio)) < log(_NEAR_AUTOSOMES)


def _median(counts: Counts, kind: str, name: str, facts: MaleFacts) -> float | None:
    """Return the median of the values that were counted by their logarithms, or None if there are none."""
    steps = sorted(key[-1] for key in counted(counts, kind) if key[:-1] == (name, facts))
    if not steps:
        return None
    cumulative = np.cumsum([counts[kind, name, facts, step] for step in steps])
    return exp(steps[np.searchsorted(cumulative, cumulative[-1] / 2)] / STEPS_IN_LOG)


def _open_options(coding: MaleCoding, counts: Counts, name: str, facts: MaleFacts) -> list[str]:
    """Return the options that the user would have to add for these facts."""
    options = []
    if facts.male_dose != coding.stated.male_dose:
        options.append("male_dose")
    if facts.info_measure != coding.stated.info_measure and counts["imputed_on", name]:
        options.append("info_measure")
    return options


def _describe(coding: MaleCoding, counts: Counts, name: str, facts: MaleFacts) -> Message:
    """Return the options that state these facts, and what they would change."""
    options: list[Message] = []
    for option in _open_options(coding, counts, name, facts):
        value = getattr(facts, option)
        origin = f" (from {coding.rules.info_measures[value]})" if option == "info_measure" else ""
        options.append(Message(Field(option, str(value)), origin))

    changes = []
    gain = _median(counts, "male_gain", name, facts)
    if gain is not None and gain != 1:
        changes.append(f"multiplies their effective sample size by about {gain:.2g}")
    if counts["male_rescaled", name, facts]:
        changes.append("changes the scale of their betas and standard errors twofold")
    if not changes:
        changes.append(
            "changes which have an answer" if counts["male_changed", name, facts] else "changes little"
        )
    return Message(listing(options, " with "), ", which ", " and ".join(changes))
