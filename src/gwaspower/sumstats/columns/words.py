"""Guesses what a column holds from the words in its name, allowing for a study's prefix or suffix."""

import re
from functools import lru_cache
from typing import NamedTuple

# Each line is what some words mean. Words may be run together, as in StdErrLogOR.
_VOCABULARY = """
freq: freq freqs frq frequency frequencies af afreq
freq effect: eaf caf
freq alt: aaf
freq other: oaf neaf
freq unsure: raf
freq minor: maf
freq control: fcon
freq case: fcas
minor: minor
allele: allele alleles al
allele one: a1
allele two: a2
allele zero: a0
allele effect: ea
allele other: nea oa
zero: 0
one: 1
two: 2
alt: alt alternate alternative
ref: ref reference
effect: effect eff tested coded risk inc increasing
other: other non not dec decreasing baseline
beta: beta b es slope estimate est coef coefficient
log: log ln
log odds: lor
odds: or odds
ratio: ratio
se: se stderr sem
standard: standard std stand
error: error err
sd: sd
size: size
number: n num number count ct ns ss nmiss
sample: sample samples obs participants individuals people subjects analyzed analysed informative
total: total tot
case: case cases cas affected
control: control controls ctrl ctrls ctl con u unaffected
number case: nca ncase ncases
number control: nco
effective: effective
half: half div2
info: info imputation imp imputed rsq r2 dr2 rsqr rsquared
score: score quality qual accuracy mach minimac minimac3
test: test model term
id: snp snps rsid rsids rs snpid marker variant
name: id name identifier
chromosome: chr chrom chromosome
position: pos position bp location genpos begin beg start
base: base pair
neutral: all meta pooled overall combined mean avg average weighted inv ivw fixed fe of the in add value
veto: p pval pvalue log10 log10p mlog10 mlog10p mlogp z zscore t stat tstat chisq chi2 q i2 hwe
veto: ci lower upper l95 u95 95l 95u 95 lci uci min max het hom ac mac miss missing rate carrier carriers
veto: study studies cohorts dataset datasets bbk direction weight nchrobs gene genes type threshold ld
veto: int interaction gxe dom rec cond conditional shape a
hazard: hr hazard
event: event events
censored: censor censored
"""
_MEANINGS = {
    word: frozenset(meanings.split())
    for meanings, _, words in (line.partition(": ") for line in _VOCABULARY.strip().splitlines())
    for word in words.split()
}

_OF_AN_ALLELE = "allele effect alt ref other zero one two unsure"
_OF_AN_EFFECT = "beta effect size log odds ratio one"
_PEOPLE = "number sample size total"
# Per role: the meanings that a name needs, with | between alternatives, and those that it may also have.
_RULES = {
    "freq": ("freq", f"{_OF_AN_ALLELE} sample total"),
    "control_freq": ("freq control", _OF_AN_ALLELE),
    "minor_freq": ("freq minor", "allele sample total"),
    "control_minor_freq": ("freq minor control", "allele"),
    "beta": ("beta|effect|log odds", f"{_OF_AN_EFFECT} alt"),
    "odds_ratio": ("odds", "ratio alt"),
    "se": ("se|error|sd effect|sd beta", f"{_OF_AN_EFFECT} standard alt"),
    "n": ("number|sample|total", _PEOPLE),
    "cases": ("case", _PEOPLE),
    "controls": ("control", _PEOPLE),
    "effective_n": ("number effect|number effective|sample effective|sample effect", f"{_PEOPLE} half"),
    "info": ("info", "score info"),
    "test": ("test", "name"),
    "id": ("id|name", "id name number"),
    "chromosome": ("chromosome", "name number"),
    "position": ("position", "base"),
    "effect_allele": ("allele effect|allele one", "one effect"),
    "other_allele": ("allele other|allele two|allele zero", "effect two zero other"),
    "ref": ("ref", "allele"),
    "alt": ("alt", "allele"),
    # In a survival analysis, these take the roles of a binary trait's columns.
    "hazard_ratio": ("hazard", "ratio alt"),
    "log_hazard_ratio": ("log hazard", "ratio beta alt"),
    "log_hazard_se": ("se log hazard|error log hazard", "ratio standard"),
    "events": ("event", _PEOPLE),
    "censored": ("censored", _PEOPLE),
    "censored_freq": ("freq censored", _OF_AN_ALLELE),
}
_MOST_AFFIXES = 3


class Words(NamedTuple):
    meanings: frozenset[str]
    affixes: frozenset[str]
    """Words that are not in the vocabulary."""


def _segment(text: str, is_first: bool = True) -> frozenset[str] | None:
    """The meanings of words that make up the whole text. Of single letters, only a first n runs on."""
    if text in _MEANINGS and (is_first or len(text) > 1 or text.isdigit()):
        return _MEANINGS[text]
    for end in range(min(len(text) - 1, 12), 0, -1):
        may_run_on = end > 1 or text[0].isdigit() or (is_first and text[0] == "n")
        if may_run_on and text[:end] in _MEANINGS and (rest := _segment(text[end:], False)):
            return _MEANINGS[text[:end]] | rest
    return None


@lru_cache(maxsize=4096)
def words_of(name: str) -> Words:
    meanings: set[str] = set()
    affixes = set()
    for token in re.findall(r"[^\W_]+", name[:80].replace("²", "2").replace("inv_var", "ivw")):
        is_id = re.fullmatch(r"rs\d+|\d{2,}", token) and token not in _MEANINGS
        whole = None if is_id or len(token) > 30 else _segment(token.lower())
        for part in [token] if whole or is_id else re.split(r"(?<=[a-z])(?=[A-Z])", token):
            if not is_id and len(part) <= 30 and (found := _segment(part.lower())):
                meanings |= found
            else:
                affixes.add(part.lower())
    return Words(frozenset(meanings), frozenset(affixes))


def suggests(name: str, role: str) -> bool:
    meanings, affixes = words_of(name)
    needs, allows = _RULES[role]
    choices = [set(choice.split()) for choice in needs.split("|")]
    allowed = {"neutral", *allows.split()}.union(*choices)
    return len(affixes) <= _MOST_AFFIXES and meanings <= allowed and any(each <= meanings for each in choices)


def hints_at(name: str, role: str) -> bool:
    """More loosely, for pointing to a column that was not taken."""
    clues = {"se": {"se", "error", "sd", "standard"}, "info": {"info", "score"}}[role]
    meanings = words_of(name).meanings
    return (
        bool(meanings & clues)
        and not meanings & {"freq", "position"}
        and not name.lower().startswith(("z", "errc"))
    )


def effective_n_convention(name: str) -> str | None:
    """Where the column's name states it."""
    return "half" if "half" in words_of(name).meanings else None
