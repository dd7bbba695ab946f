"""The words that columns' names are made of, and the names that suggest each role. `words.py` applies them.

To recognise a new column name in any table, add its unknown word to `WORDS_BY_MEANING`, beside its synonyms.
Only a new combination of meanings needs a change to `NAME_RULES`. Add the name to `NAMES` in
tests/sumstats/test_columns.py, which checks that it suggests one role alone.
"""

from typing import NamedTuple

# A key with two meanings holds words that have both, as EAF means "freq" and "effect". Words are in lower
# case, and a name may run them together, as StdErrLogOR does.
WORDS_BY_MEANING = {
    # Frequencies
    "freq": "freq freqs frq frequency frequencies af afreq",
    "freq effect": "eaf caf",
    "freq alt": "aaf",
    "freq other": "oaf neaf",
    "freq risk_or_ref": "raf",
    "freq minor": "maf",
    "freq control": "fcon",
    "freq case": "fcas",
    # Alleles
    "minor": "minor",
    "allele": "allele alleles al",
    "allele one": "a1",
    "allele two": "a2",
    "allele zero": "a0",
    "allele effect": "ea",
    "allele other": "nea oa",
    "zero": "0",
    "one": "1",
    "two": "2",
    "alt": "alt alternate alternative",
    "ref": "ref reference",
    "effect": "effect eff tested coded risk inc increasing",
    "other": "other non not dec decreasing baseline",
    # Effects and their standard errors
    "beta": "beta b es slope estimate est coef coefficient",
    "log": "log ln",
    "log odds": "lor",
    "odds": "or odds",
    "ratio": "ratio",
    "se": "se stderr sem",
    "standard": "standard std stand",
    "error": "error err",
    "sd": "sd",
    # Numbers of people
    "size": "size",
    "number": "n num number count ct ns ss nmiss",
    "sample": "sample samples obs participants individuals people subjects analyzed analysed informative",
    "total": "total tot",
    "case": "case cases cas affected",
    "control": "control controls ctrl ctrls ctl con u unaffected",
    "number case": "nca ncase ncases",
    "number control": "nco",
    "effective": "effective",
    "half": "half div2",
    # Imputation quality
    "info": "info imputation imp imputed rsq r2 dr2 rsqr rsquared",
    "score": "score quality qual accuracy mach minimac minimac3",
    # The test and the variant
    "test": "test model term",
    "id": "snp snps rsid rsids rs snpid marker variant",
    "name": "id name identifier",
    "chromosome": "chr chrom chromosome",
    "position": "pos position bp location genpos begin beg start",
    "base": "base pair",
    # Survival analyses
    "hazard": "hr hazard",
    "event": "event events",
    "censored": "censor censored",
    # Every rule allows these.
    "neutral": "all meta pooled overall combined mean avg average weighted inv ivw fixed fe "
    "of the in add value",
    # No rule allows these, so a name that has one suggests no role.
    "unrelated": "p pval pvalue log10 log10p mlog10 mlog10p mlogp z zscore t stat tstat chisq chi2 q i2 hwe "
    "ci lower upper l95 u95 95l 95u 95 lci uci min max het hom ac mac miss missing rate carrier carriers "
    "study studies cohorts dataset datasets bbk direction weight nchrobs gene genes type threshold ld "
    "int interaction gxe dom rec cond conditional shape a",
}


class NameRule(NamedTuple):
    """The meanings that a column's name has if it suggests a role."""

    needs: str
    """The meanings that it must all have, with | between alternatives."""
    allows: str
    """The only further meanings that it may have."""


_OF_AN_ALLELE = "allele effect alt ref other zero one two risk_or_ref"
_OF_AN_EFFECT = "beta effect size log odds ratio one"
_OF_PEOPLE = "number sample size total"

NAME_RULES = {
    "freq": NameRule("freq", allows=f"{_OF_AN_ALLELE} sample total"),
    "control_freq": NameRule("freq control", allows=_OF_AN_ALLELE),
    "minor_freq": NameRule("freq minor", allows="allele sample total"),
    "control_minor_freq": NameRule("freq minor control", allows="allele"),
    "beta": NameRule("beta|effect|log odds", allows=f"{_OF_AN_EFFECT} alt"),
    "odds_ratio": NameRule("odds", allows="ratio alt"),
    "se": NameRule("se|error|sd effect|sd beta", allows=f"{_OF_AN_EFFECT} standard alt"),
    "n": NameRule("number|sample|total", allows=_OF_PEOPLE),
    "cases": NameRule("case", allows=_OF_PEOPLE),
    "controls": NameRule("control", allows=_OF_PEOPLE),
    "effective_n": NameRule(
        "number effect|number effective|sample effective|sample effect", allows=f"{_OF_PEOPLE} half"
    ),
    "info": NameRule("info", allows="score info"),
    "test": NameRule("test", allows="name"),
    "id": NameRule("id|name", allows="id name number"),
    "chromosome": NameRule("chromosome", allows="name number"),
    "position": NameRule("position", allows="base"),
    "effect_allele": NameRule("allele effect|allele one", allows="one effect"),
    "other_allele": NameRule("allele other|allele two|allele zero", allows="effect two zero other"),
    "ref": NameRule("ref", allows="allele"),
    "alt": NameRule("alt", allows="allele"),
    # These are not roles. `survival.py` gives such columns the roles of a binary trait's.
    "hazard_ratio": NameRule("hazard", allows="ratio alt"),
    "log_hazard_ratio": NameRule("log hazard", allows="ratio beta alt"),
    "log_hazard_se": NameRule("se log hazard|error log hazard", allows="ratio standard"),
    "events": NameRule("event", allows=_OF_PEOPLE),
    "censored": NameRule("censored", allows=_OF_PEOPLE),
    "censored_freq": NameRule("freq censored", allows=_OF_AN_ALLELE),
}
