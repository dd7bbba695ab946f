"""The assoc and tdt commands, which test the genotypes of a PLINK fileset."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Annotated, Any

import typer

from ..arguments.missing import MissingFactsCollector
from ..arguments.options import Group, Option, in_group, parse_number, parse_pairs
from ..association.failing_covariate import failing_covariate_warnings, why_levels_fail
from ..association.files import sample_joins
from ..association.files.covariate_columns import stratum_label
from ..association.files.plink import Fileset, fileset_paths, open_fileset
from ..association.fitting import METHODS, Analysis, PreparedTest
from ..association.genome import CaseControlBlocks, Totals, TrioBlocks, run
from ..association.trios import check_test
from ..exceptions import ConvergenceError, InputError
from ..io.tables.dialect import TEXT_OPTIONS, TextOptions
from .console import progress_bar, say
from .options import Output, Threads, choice_option, takes
from .outputs import check_destinations

_SHARED_OPTIONS = {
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
_COVARIATE_OPTIONS = in_group(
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
"""What to check if no variant was tested, by the variants' most common status."""

_STAND_IN_PREVALENCE = 0.5  # any valid one lets the other options be checked before the strata are read


def _open_inputs(
    options: dict[str, Any], output: str | None, threads: int | None
) -> tuple[Fileset, sample_joins.PeopleFiles]:
    """Check the options that both commands have. Return the genotypes and the files about the people."""
    if options["scheduler"] and threads is not None:
        raise InputError("--threads has no effect with --scheduler; set threads on the workers")
    values: dict[str, Any] = {each.name: options.get(each.name) for each in fields(sample_joins.PeopleFiles)}
    values["text"] = TextOptions.of(options)
    for name in ("covar_name", "categorical"):
        values[name] = (values[name] or "").replace(",", " ").split()
    files = sample_joins.PeopleFiles(**values)
    paths = fileset_paths(options["bfile"], options["pfile"])
    check_destinations([*paths, files.pheno, files.covar, files.strata], output)
    return open_fileset(paths, files.text), files


def _test_variants(
    fileset: Fileset,
    blocks: CaseControlBlocks | TrioBlocks,
    output: str | None,
    *,
    diploid: bool,
    threads: int | None,
    scheduler: str | None,
) -> Totals:
    """Test every variant and write the table, behind a progress bar."""
    with progress_bar("Testing") as progress:
        return run(
            fileset,
            blocks,
            output or "-",
            diploid=diploid,
            threads=threads,
            scheduler=scheduler,
            progress=progress,
        )


def _say_totals(totals: Totals, notes: list[str], *, dosage_advice: str) -> None:
    """Print the notes and what became of the variants. The advice is given if dosages went unused."""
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
            f"{totals.most_uncertain:,} people in one variant; {dosage_advice}"
        )
    for warning in failing_covariate_warnings(totals.repeating_covariates):
        say("warning: ", warning)


def _parse_prevalence(text: str | None, stratum_labels: Sequence[Any]) -> Any:
    """Return --prevalence as one number, or as a dictionary whose keys are of the strata's own type."""
    if not text:
        return text
    if "=" not in text:
        return parse_number("prevalence", text)
    labels_are_words = isinstance(stratum_labels[0], str)
    by_stratum = {}
    for name, value in parse_pairs("prevalence", text).items():
        label = stratum_label(name)
        by_stratum[str(label) if labels_are_words else label] = parse_number("prevalence", value)
    return by_stratum


def _prepare_test(study: sample_joins.JoinedStudy, analysis: Analysis) -> PreparedTest:
    """Fit the model without genotypes. If it fails, name the levels and people that only the files know."""
    try:
        return PreparedTest(study.subjects, analysis)
    except ConvergenceError:
        if not study.one_sided_levels:
            raise
        raise ConvergenceError(why_levels_fail(study.one_sided_levels)) from None


@takes(lambda: _SHARED_OPTIONS | _COVARIATE_OPTIONS, main="bfile pfile covar prevalence method output")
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
    **options: Any,
) -> None:
    """Test case-control genotypes, using the known prevalence.

    The default test is that of the modified profile maximum likelihood estimator (mpMLE). It gives false
    positives if genotypes depend on the covariates, as they do on ancestry components. For example:

    \b
      gwaspower assoc --bfile study --covar study.cov --prevalence 0.05 -o assoc.tsv.gz
    """
    missing = MissingFactsCollector()
    with missing:
        fileset, files = _open_inputs(options, output, threads)
    with missing:  # the prevalence can be read only once the strata are known
        stand_in = None if prevalence is None else _STAND_IN_PREVALENCE
        Analysis(stand_in, method=method, link=link, strata_effect=strata_effect)
    missing.check()

    study = sample_joins.case_control(fileset.samples, files)
    analysis = Analysis(
        _parse_prevalence(prevalence, study.subjects.labels),
        method=method,
        link=link,
        strata_effect=strata_effect,
    )
    blocks = CaseControlBlocks(fileset.genotypes, _prepare_test(study, analysis), study.places)
    totals = _test_variants(
        fileset, blocks, output, diploid=as_diploid, threads=threads, scheduler=options["scheduler"]
    )

    method_note = f"method: {method}"
    if analysis.assumes_independence:
        method_note += f", {link} link"
    _say_totals(totals, [method_note, *study.notes], dosage_advice="--method logistic uses dosages")
    if totals.as_diploid:
        say(f"warning: {totals.as_diploid:,} variants on X, Y or the mitochondrion were tested as diploid")
    if analysis.assumes_independence and (warning := totals.dependence_check.warning()):
        say(f"warning: {warning}")


@takes(lambda: _SHARED_OPTIONS, main="bfile pfile test coding output")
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
    **options: Any,
) -> None:
    """Test transmission in case-parent trios.

    This is the transmission disequilibrium test (TDT). Trios come from the pedigree. For example:

    \b
      gwaspower tdt --bfile trios --test score -o tdt.tsv
    """
    check_test(coding, test)
    fileset, files = _open_inputs(options, output, threads)
    trios, notes = sample_joins.trios(fileset.samples, files)
    blocks = TrioBlocks(fileset.genotypes, trios, coding, test)
    totals = _test_variants(
        fileset, blocks, output, diploid=False, threads=threads, scheduler=options["scheduler"]
    )
    test_note = f"test: {test}, {coding} coding"
    _say_totals(totals, [test_note, *notes], dosage_advice="plink2 --hard-call-threshold makes more calls")
    say(f"{totals.mendel_errors:,} Mendel errors were left out")
