"""Words a replication's answer: the notes, the warnings, and the findings that end the command's message."""

from collections import defaultdict

from ..arguments.messages import message
from ..io.tables.table import listed
from ..sumstats import chromosomes
from .answer import ReplicationAnswer
from .discovery_options import GENOME_WIDE_ALPHA
from .outlook import Outlook, rounded_size
from .scales import implied_size, scale_warnings

# In simulations the expected share was within 3 points from 30 leads on, and up to 10 off with five.
_FEW_LEADS = 30
_MOST_NAMED_LEADS = 5

_ASSUMPTIONS = (
    "This assumes the same ancestry, effects and trait in both studies, and no shared people. Across "
    "ancestries it fails, and is too high."
)

_WHY_NO_POWER = {
    "not_in_freq_file": message("not found in {@freq_file} with these alleles"),
    "ambiguous_in_freq_file": message("with several frequencies in {@freq_file}"),
    "missing_freq": "without a frequency",
    "unreadable_freq": "with a frequency that is not a number",
    "impossible_freq": "with a frequency outside 0 to 1",
    "monomorphic": "with a frequency of 0 or 1",
    "multiallelic": "with the frequencies of several alleles",
    "allele_mismatch": "with the frequency of another allele",
    "no_convergence": "for which the new design's fit fails",
}


def notes_of(answer: ReplicationAnswer) -> list[str]:
    """Return what was read, and what the new study was taken to be."""
    planned = answer.planned
    design = planned.design
    facts = [design.name, f"n {planned.n:,.0f}"]
    if design.outcome.has_cases:
        facts.append(f"{design.sample.expected_case_fraction():.1%} {design.outcome.sampling.cases_word}")
        if design.sample.is_cohort:
            facts.append("a cohort")
    if design.tested.test:
        facts.append(f"test {design.tested.test}")
    if answer.outlook:
        rule = "" if planned.alpha else " (0.05 over the leads)"
        facts.append(f"alpha {answer.outlook.study.alpha:.3g}{rule}")
    notes = [*answer.discovery.notes, *planned.notes, f"new study: {', '.join(facts)}"]
    if size := implied_size(answer):
        notes.append(
            f"scale: this design would have the leads' standard errors at about n {rounded_size(size)}"
        )
    return notes


def warnings_of(answer: ReplicationAnswer, discovery_alpha: float) -> list[str]:
    """Return every reason to doubt the answer."""
    warnings = [*answer.discovery.warnings, *_without_power(answer)]
    if answer.outlook is None:
        return warnings
    warnings += [*answer.planned.design.tested.cautions, *_off_autosomes(answer)]
    if len(answer.status) < _FEW_LEADS:
        warnings.append(
            f"with only {count_of_leads(len(answer.status))}, the correction is rough, and the expected "
            "share may be 10 points off; go by the interval"
        )
    if GENOME_WIDE_ALPHA < discovery_alpha < 1:
        warnings.append(
            f"the threshold {discovery_alpha:g} is looser than {GENOME_WIDE_ALPHA:g}; for published lists of "
            "that kind, the expected share was about 9 points too high"
        )
    return warnings + scale_warnings(answer)


def findings_of(answer: ReplicationAnswer, discovery_alpha: float) -> list[str]:
    """Return the sentences that answer the question."""
    if not answer.status:
        text = (
            "No variant reaches p = {alpha:g}, so there is no lead to replicate. {@discovery_alpha} sets "
            "another threshold."
        )
        return [message(text, alpha=discovery_alpha)]
    outlook = answer.outlook
    if outlook is None:
        return ["No lead's power could be computed, so there is no forecast."]
    count = outlook.count
    low, high = count.interval
    expected = (
        f"Expect {count.expected:,.1f} of {count_of_leads(len(outlook.power))} to replicate (95% interval "
        f"{low:,} to {high:,}). The estimates at face value would give {count.plain_expected:,.1f}."
    )
    return [expected, _size_finding(outlook), _ASSUMPTIONS]


def _size_finding(outlook: Outlook) -> str:
    share = f"{100 * outlook.target_share:g}%"
    if outlook.most_expected is not None:
        return (
            f"No size would replicate {share} of them: the limit is about {outlook.most_expected:,.1f}, or "
            f"{outlook.most_expected / len(outlook.power):.1%}."
        )
    design = outlook.study.design
    n = outlook.required_n
    size = f"{rounded_size(n)} {design.registration.unit.lower()}"
    if design.outcome.has_cases:
        cases = n * float(design.sample.expected_case_fraction() or 0)
        size += f", with {rounded_size(cases)} {design.outcome.sampling.cases_word}"
    return f"To replicate {share} of them would take about {size}."


def _without_power(answer: ReplicationAnswer) -> list[str]:
    """Return a warning for each reason why leads have no power."""
    names = defaultdict(list)
    for name, status in zip(answer.discovery.names, answer.status, strict=True):
        if status != "ok":
            names[status].append(name)
    text = "replication_power is NA for {leads} {why}, which the forecast leaves out: {names}"
    return [
        message(
            text,
            leads=count_of_leads(len(each)),
            why=_WHY_NO_POWER.get(status, f"({status})"),
            names=some_names(each),
        )
        for status, each in names.items()
    ]


def _off_autosomes(answer: ReplicationAnswer) -> list[str]:
    """Return a warning if leads on X, Y or the mitochondria were computed as autosomal."""
    discovery = answer.discovery
    chromosome = discovery.variants.chromosome(discovery.rows)
    if chromosome is None or answer.planned.design.file_rules.inheritance is not None:
        return []
    is_other = chromosomes.is_not_diploid(chromosomes.codes_as_written(chromosome)) & answer.has_power
    names = [name for name, is_named in zip(discovery.names, is_other, strict=True) if is_named]
    if not names:
        return []
    return [
        f"the power of {count_of_leads(len(names))} on X, Y or the mitochondria is an autosome's: "
        f"{some_names(names)}"
    ]


def count_of_leads(count: int) -> str:
    """Return words such as "1 lead" or "2 leads"."""
    return f"{count:,} lead{'' if count == 1 else 's'}"


def some_names(names: list[str]) -> str:
    """Return the first few names, and how many more there are."""
    more = len(names) - _MOST_NAMED_LEADS
    return listed(names[:_MOST_NAMED_LEADS]) + (f" and {more:,} more" if more > 0 else "")
