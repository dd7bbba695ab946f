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
    "info": "info dr2",
    "imputed": "imputation imp imputed",
    "r2": "r2 rsq rsqr rsquared",
    "imputed r2": "r2hat rsqhat",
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
    # What implies a frequency or a size
    "copies": "ac",
    "copies minor": "mac",
    "missing": "mis miss missing",
    "missing rate": "missingness fmiss",
    "rate": "rate",
    "called rate": "callrate",
    # What implies a standard error
    "p": "p pval pvalue",
    "log10": "log10",
    "p log10": "mlogp",
    "z": "z t zscore tscore zstat tstat zval tval zvalue tvalue",
    "chisq": "chisq",
    "statistic": "stat",
    "interval": "ci 95",
    "lower": "lower",
    "upper": "upper",
    "interval lower": "lci l95 95l",
    "interval upper": "uci u95 95u",
    # Every rule allows these.
    "neutral": "all meta pooled overall combined mean avg average weighted inv ivw fixed fe "
    "of the in add value percent pct",
    # No rule allows these, so a name that has one suggests no role.
    "unrelated": "q i2 hwe min max het hom carrier carriers "
    "study studies cohorts dataset datasets bbk direction weight nchrobs gene genes type threshold ld "
    "int interaction gxe dom rec cond conditional shape a",
}

# These could as well be a study's or a trait's name, as in BETA_AN or N_high. Each counts as a word only if
# it stands apart, and the name follows a rule with it and suggests no role without it.
WEAK_WORDS_BY_MEANING = {
    "allele_number": "an",
    "called": "call calls",
    "rate": "f frac fraction prop proportion",
    "p": "pr",
    "p log10": "lp",
    "statistic": "statistic wald",
    "interval": "conf confidence interval limit bound text 90 99 ci90 ci99",
    "lower": "l lo low lwr ll lb lcl",
    "upper": "hi high up upp upr ul ub ucl",
    "interval lower": "l90 l99",
    "interval upper": "u90 u99",
}

# Regular expressions for phrases that mean more than their words do, each with the words that stand for it.
PHRASES = {
    "inv_var": "ivw",
    r"(?<![a-z])s\.e(?![a-z])": " se ",
    r"(?:(?:neg|minus)[\W_]?|(?<![a-z])[mn])?log[\W_]?10": " log10 ",
    r"chi[\W_]?(?:squared?|sq|2)": " chisq ",
    r"allele[\W_]?counts?|(?<![a-z])sum_x(?![a-z])": " ac ",
    r"(?<![a-z])(alt|a1|minor)[\W_](?:counts?|cts?)(?![a-z])": r" \1 ac ",
    r"(?<![a-z])ma_count": " mac ",
    r"allele[\W_]?num(?:ber)?|(?<![a-z])total[\W_]?alleles": " an ",
    r"(?<![a-z])ci[\W_]u(?![a-z])": " uci ",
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
_OF_A_LIMIT = f"{_OF_AN_EFFECT} hazard interval"

NAME_RULES = {
    "freq": NameRule("freq", allows=f"{_OF_AN_ALLELE} sample total"),
    "control_freq": NameRule("freq control", allows=_OF_AN_ALLELE),
    "minor_freq": NameRule("freq minor", allows="allele sample total"),
    "control_minor_freq": NameRule("freq minor control", allows="allele"),
    "beta": NameRule("beta|effect|log odds", allows=f"{_OF_AN_EFFECT} alt id"),
    "odds_ratio": NameRule("odds", allows="ratio alt"),
    "se": NameRule("se|error|sd effect|sd beta", allows=f"{_OF_AN_EFFECT} standard alt id"),
    "n": NameRule("number|sample|total", allows=_OF_PEOPLE),
    "cases": NameRule("case", allows=_OF_PEOPLE),
    "controls": NameRule("control", allows=_OF_PEOPLE),
    "effective_n": NameRule("effective|number effect|sample effect", allows=f"{_OF_PEOPLE} half"),
    "info": NameRule("info|imputed|r2", allows="score"),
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
    # Nor are these. `deriving.py` computes from such columns the roles that have none.
    "copies": NameRule("copies", allows=f"{_OF_AN_ALLELE} minor total"),
    "case_copies": NameRule("copies case", allows=f"{_OF_AN_ALLELE} minor"),
    "control_copies": NameRule("copies control", allows=f"{_OF_AN_ALLELE} minor"),
    "allele_number": NameRule("allele_number", allows="total"),
    "missing_calls": NameRule("missing", allows="number sample rate freq called"),
    "call_rate": NameRule("called rate|called freq", allows="id"),
    "lower_limit": NameRule("lower", allows=_OF_A_LIMIT),
    "upper_limit": NameRule("upper", allows=_OF_A_LIMIT),
    "interval": NameRule("interval", allows=_OF_A_LIMIT),
    "statistic": NameRule("z|chisq|statistic", allows="score test"),
    "p": NameRule("p", allows="log10 z statistic"),
}

# A name that suggests one of these roles is ambiguous unless it has these meanings, with | between
# alternatives. An r2 may be the variance explained, IMP a flag, and "samples" those that carry an allele.
UNAMBIGUOUS_MEANINGS = {"info": "info|score|imputed r2", "n": "number|size|total"}
