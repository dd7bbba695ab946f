"""The assoc and tdt commands."""

from dataclasses import fields
from typing import Annotated, Any

import typer

from ..arguments.missing import Missing
from ..arguments.options import Group, Option, in_group, parse_number, parse_pairs
from ..association.failing_covariate import blame_warnings
from ..association.files import sample_joins as roster
from ..association.files.plink import Fileset, fileset_paths
from ..association.fitting import METHODS, Analysis, PreparedTest
from ..association.genome import CaseControlBlocks, Totals, TrioBlocks, run
from ..association.trios import check_test
from ..exceptions import InputError
from ..io.tables.dialect import TEXT_OPTIONS, TextOptions
from .console import progress_bar, say
from .options import Output, Threads, choice_option, takes
from .outputs import check_destinations

_SHARED = {
    "bfile": Option(str, "The prefix of PLINK 1 .bed, .bim and .fam files."),
    "pfile": Option(str, "The prefix of PLINK 2 .pgen, .pvar and .psam files."),
    "scheduler": Option(str, "Run on the Dask scheduler at this address.", group=Group.METHOD),
    **in_group(
        Group.SAMPLE,
        {
            "pheno": Option(str, "A file of who is affected, in place of the .fam or .psam file's column."),
            "pheno_name": Option(str, "The column of case status, if there are several."),
            "status_coding": Option(
                str, "The codes of controls and cases: 1/2 (PLINK's, with 0 missing) or 0/1."
            ),
        },
    ),
    **TEXT_OPTIONS,
}
_COVARIATES = in_group(
    Group.COVARIATES,
    {
        "covar": Option(str, "A file of covariates. Columns of words are categorical."),
        "covar_name": Option(str, "The columns of --covar to use, with commas; by default, all."),
        "categorical": Option(str, "The numeric columns of --covar that are categories, with commas."),
        "strata": Option(str, "A file of the strata within which people were sampled."),
        "strata_name": Option(str, "The column of strata, in that file or else in --covar."),
    },
)
_LIKELY_CAUSES = {
    "not_autosomal": "the chromosome codes",
    "negative_position": "the positions",
    "multiallelic": "that the variants have been split",
    "no_cases_or_controls": "the status, and that the people have genotypes",
    "separated": "the status",
    "no_convergence": "the covariates and the prevalence",
}


def _open(raw: dict[str, Any], output: str | None, threads: int | None) -> tuple[Fileset, roster.PeopleFiles]:
    if raw["scheduler"] and threads is not None:
        raise InputError("--threads has no effect with --scheduler; set threads on the workers")
    facts: dict[str, Any] = {f.name: raw.get(f.name) for f in fields(roster.PeopleFiles)}
    facts["text"] = TextOptions.of(raw)
    for name in ("covar_name", "categorical"):
        facts[name] = (facts[name] or "").replace(",", " ").split()
    files = roster.PeopleFiles(**facts)
    paths = fileset_paths(raw["bfile"], raw["pfile"])
    check_destinations([*paths, files.pheno, files.covar, files.strata], output)
    return Fileset(paths, files.text), files


def _run(
    fileset: Fileset, work: Any, output: str | None, notes: list[str], for_dosages: str, **how: Any
) -> Totals:
    with progress_bar("Testing") as progress:
        totals = run(fileset, work, output or "-", progress=progress, **how)
    for line in [*notes, totals.variants()]:
        say(line)
    if totals.statuses["not_autosomal"]:
        say("variants on X, Y or the mitochondrion were not tested, as the tests assume two copies")
    if not totals.statuses["ok"]:
        status = totals.statuses.most_common(1)[0][0]
        cause = _LIKELY_CAUSES.get(status, "the genotypes")
        say(f"warning: no variant was tested, mostly as {status}; check {cause}")
    if totals.uncertain_calls:
        say(
            f"warning: this test needs hard calls, so {totals.uncertain_calls:,} uncertain dosages of "
            f"{totals.uncertain_variants:,} variants were taken as missing, up to "
            f"{totals.most_uncertain:,} people in one variant; {for_dosages}"
        )
    for warning in blame_warnings(totals.culprits):
        say("warning: ", warning)
    return totals


def _prevalence(text: str | None, labels: Any) -> Any:
    if text is None or "=" not in text:
        return text and parse_number("prevalence", text)
    as_label = str if isinstance(labels[0], str) else lambda label: label
    by_stratum = parse_pairs("prevalence", text).items()
    return {
        as_label(roster.stratum_label(name)): parse_number("prevalence", value) for name, value in by_stratum
    }


@takes(lambda: _SHARED | _COVARIATES, main="bfile pfile covar prevalence method output")
def assoc(
    output: Output = None,
    prevalence: Annotated[
        str | None,
        typer.Option(
            help="The proportion of the population that is affected; or by stratum, as young=0.01,old=0.04.",
            metavar="TEXT",
        ),
    ] = None,
    method: Annotated[str, choice_option(f"The test: {', '.join(METHODS)}.")] = "mpmle",
    link: Annotated[str, choice_option("The link of the mpMLE's risk model: logit or probit.")] = "logit",
    strata_effect: Annotated[
        str, choice_option("Strata enter the model as categorical or linear.")
    ] = "categorical",
    as_diploid: Annotated[
        bool,
        typer.Option(
            "--as-diploid",
            help="Test X, Y and mitochondrial variants as if autosomal.",
            rich_help_panel=Group.CHROMOSOMES,
        ),
    ] = False,
    threads: Threads = None,
    **raw: Any,
) -> None:
    """Test case-control genotypes, using the known prevalence.

    The default test is that of the modified profile maximum likelihood estimator (mpMLE). It gives false
    positives if genotypes depend on the covariates, as they do on ancestry components. For example:

    \b
      gwaspower assoc --bfile study --covar study.cov --prevalence 0.05 -o assoc.tsv.gz
    """
    missing = Missing()
    with missing:
        fileset, files = _open(raw, output, threads)
    with missing:  # the prevalence can be read only once the strata are known
        Analysis(None if prevalence is None else 0.5, method, link, strata_effect)
    missing.check()
    subjects, places, notes = roster.case_control(fileset.samples, files)
    model = Analysis(_prevalence(prevalence, subjects.labels), method, link, strata_effect)
    work = CaseControlBlocks(fileset.genotypes, PreparedTest(subjects, model), places)
    notes.insert(0, f"method: {method}" + f", {link} link" * model.assumes_independence)
    totals = _run(
        fileset,
        work,
        output,
        notes,
        "--method logistic uses dosages",
        diploid=as_diploid,
        threads=threads,
        scheduler=raw["scheduler"],
    )
    if totals.as_diploid:
        say(f"warning: {totals.as_diploid:,} variants on X, Y or the mitochondrion were tested as diploid")
    if model.assumes_independence and (warning := totals.alarm.warning()):
        say(f"warning: {warning}")


@takes(lambda: _SHARED, main="bfile pfile test coding output")
def tdt(
    output: Output = None,
    coding: Annotated[
        str, choice_option("How the test codes the genotype: additive, dominant or recessive.")
    ] = "additive",
    test: Annotated[
        str,
        choice_option(
            "The genotypic TDT (wald), or its score test (score), which if additive is the allelic TDT."
        ),
    ] = "wald",
    threads: Threads = None,
    **raw: Any,
) -> None:
    """Test transmission in case-parent trios.

    This is the transmission disequilibrium test (TDT). Trios come from the pedigree. For example:

    \b
      gwaspower tdt --bfile trios --test score -o tdt.tsv
    """
    check_test(coding, test)
    fileset, files = _open(raw, output, threads)
    trios, notes = roster.trios(fileset.samples, files)
    work = TrioBlocks(fileset.genotypes, trios, coding, test)
    notes.insert(0, f"test: {test}, {coding} coding")
    totals = _run(
        fileset,
        work,
        output,
        notes,
        "plink2 --hard-call-threshold makes more calls",
        diploid=False,
        threads=threads,
        scheduler=raw["scheduler"],
    )
    say(f"{totals.mendel_errors:,} Mendel errors were left out")
