"""Runs the examples of the README, the docs, the docstrings and examples/."""

import doctest
import re
import runpy
import shlex
import shutil
import sys

import pytest

import gwaspower as gp
from gwaspower.designs.interface.design import DESIGNS
from gwaspower.scanning.status import statuses_of
from gwaspower.sumstats.layouts.catalogue import LAYOUTS

from . import genotype_files, transcripts
from .support import ROOT, parse_table, reference

PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


@every_page
def test_the_examples_run_and_the_links_lead_somewhere(page, cli, tmp_path):
    genotype_files.case_control(tmp_path)
    genotype_files.trios(tmp_path)
    for block in blocks(page, "sh"):
        for command in re.findall(r"^(?:.*&& )?gwaspower (.*)", block.replace("\\\n", " "), re.MULTILINE):
            result = cli(*shlex.split(command, comments=True))
            assert result.code == 0, result.err
    variables = ""
    for command, expected in transcripts.commands("".join(blocks(page, "console"))):
        printed = transcripts.run(variables + command)
        assert transcripts.matches(printed, expected), "\n".join([command, *printed])
        variables += f"{command}\n" * bool(re.match(r"[A-Z]+=", command))
    session = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, None, 0)
    assert doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(session).failed == 0
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target


def test_a_transcript_with_another_number_or_line_does_not_match():
    assert transcripts.matches(["a", "power  0.80001", "b"], ["...", "power 0.8", "..."])
    for wrong in (["power 0.81"], ["size 0.8"], ["power 0.8", "warning"], []):
        assert not transcripts.matches(wrong, ["power 0.8"])


def test_docstring_examples():
    runner, public = doctest.DocTestRunner(), [name for name in gp.__all__ if callable(getattr(gp, name))]
    for name in public:
        for test in doctest.DocTestFinder(recurse=False).find(getattr(gp, name), name):
            runner.run(test)
    assert (runner.failures, runner.tries > 15) == (0, True)


def test_the_manual_names_everything_public():
    manual = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    statuses = [
        s
        for design in DESIGNS.values()
        for s in statuses_of(design)
        if not s.startswith(("missing_", "unreadable_", "impossible_"))
    ]
    assert [
        name for name in (*gp.__all__, *statuses, *(each.key for each in LAYOUTS)) if f"`{name}" not in manual
    ] == []
    assert f"version: {gp.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_trio_example_prints_the_papers_table(capsys):
    runpy.run_path("examples/trio_table.py")
    printed = {
        (row["relative_risk"], row["freq"]): row for row in parse_table(capsys.readouterr().out.splitlines())
    }
    for row in reference("trio_sample_sizes")[:120]:
        assert printed[row["relative_risk"], row["freq"]][f"{row['model']}:{row['test']}"] == row["trios"]


def test_the_other_examples(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "argv", ["quantitative_figures.py"])
    assert len(runpy.run_path("examples/quantitative_figures.py")["left"].lines) == 5
    assert (tmp_path / "quantitative.png").exists()
    runpy.run_path("examples/make_example.py")["main"]("again.tsv")
    assert gp.scan_summary("again.tsv", gp.BinaryTrait(prevalence=0.05, case_fraction=0.2)).passed


def test_the_simulated_meta_analysis_passes_its_verdict():
    runpy.run_path("examples/make_metal.py", run_name="__main__")
    meta = gp.MetaAnalysis.from_table("examples/cohorts.tsv", finite_sample=False)
    assert gp.scan_summary("examples/metal.tbl", meta).passed


def test_the_simulated_biobank_passes_its_verdict(tmp_path):
    runpy.run_path("examples/make_biobank.py", run_name="__main__")
    files = sorted(tmp_path.glob("biobank/*_height.regenie.gz"))
    data = gp.scan_summary(files, gp.QuantitativeTrait(), male_share=0.46, info_measure="impute").data
    assert (len(data["chromosomes"]), data["verdict"]["passed"], data["warnings"]) == (23, True, [])
