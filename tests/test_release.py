"""Programs written against a release keep working, and what they stored still opens."""

import dataclasses
import io
import json
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest

import gwaspower as gp
from gwaspower import plots

from .example_designs import large_sample
from .release import record
from .support import ROOT

FOLDER = ROOT / "tests" / "release"
FIRST = "0.1.0"  # it had large-sample theory only
RELEASES = (FIRST, "bd7fe9c")
WITH_UNCALIBRATED_MPMLE = (FIRST, "bd7fe9c")  # they took its statistic's standard deviation as 1
DESIGN_NAMES = ("BinaryTrait", "QuantitativeTrait", "Interaction", "TimeToEvent", "Trios", "TwoStage")
# The modules that pickles of the classes themselves name. When a class moves, add a line and remove none.
CLASS_PATHS = {
    "association.case_control": "Association",
    "association.trios": "TransmissionTest",
    "designs.binary.design": "BinaryTrait",
    "designs.binary.exact": "Exact",
    "designs.binary.row_methods": "RepresentativeDataset SemiSimulation",
    "designs.interaction.design": "Interaction",
    "designs.meta_analysis.cohort": "Cohort",
    "designs.meta_analysis.design": "MetaAnalysis",
    "designs.quantitative.design": "QuantitativeTrait",
    "designs.quantitative.effect_sizes": "EffectSizes",
    "designs.quantitative.effects": "ExpectedSampleRSquared Noncentrality PopulationVarianceShare",
    "designs.time_to_event.design": "TimeToEvent",
    "designs.trios.design": "Trios",
    "designs.two_stage.design": "TwoStage",
    "designs.two_stage.details": "TwoStageDetails",
    "designs.two_stage.search": "TwoStageOptimum",
    "exceptions": "ConvergenceError GwaspowerWarning InputError",
    "population.covariates": "BinaryCovariate NormalCovariate ObservedCovariates",
    "population.inheritance": "Mitochondrial XLinked YLinked",
    "questions.simulation": "Simulation",
    "replication.public": "Replication",
    "scanning.results.summary": "ScanSummary",
}
PROSE = ("message", "messages", "advice", "gwaspower_version")


def pins(release, name):
    return json.loads((FOLDER / release / f"{name}.json").read_text(encoding="utf-8"))


def stored(release, name):
    return pickle.loads((FOLDER / release / f"{name}.pickle").read_bytes())


def each_pin(name):
    """Return a mark that runs a test on each release's pins of this kind."""
    cases = [
        pytest.param(release, key, pinned, id=f"{release}-{key}")
        for release in RELEASES
        for key, pinned in pins(release, name).items()
    ]
    return pytest.mark.parametrize(("release", "key", "pinned"), cases)


each_release = pytest.mark.parametrize("release", RELEASES)


def assert_keeps(found, pinned, where=""):
    """Assert that every pinned field and value is there. More may be, and sentences may be reworded."""
    if isinstance(pinned, dict):
        assert pinned.keys() <= found.keys(), where
        for key, value in pinned.items():
            if key in PROSE:
                assert type(json.loads(json.dumps(found[key]))) is type(value), f"{where}/{key}"
            else:
                assert_keeps(found[key], value, f"{where}/{key}")
    elif isinstance(pinned, list):
        found = found[: len(pinned)] if where.endswith("/checks") else found  # new checks come last
        for i, (ours, theirs) in enumerate(zip(found, pinned, strict=True)):
            assert_keeps(ours, theirs, f"{where}/{i}")
    else:
        # Scans print seven digits.
        assert found == (
            pytest.approx(pinned, rel=1e-6, nan_ok=True) if isinstance(pinned, float) else pinned
        ), where


@each_pin("signatures")
def test_public_names_keep_their_arguments(release, key, pinned):
    found = record.signatures()[key]
    attributes = set(pinned["attributes"])
    if release != FIRST and key in DESIGN_NAMES:  # its manual made all of a design but its fields private
        attributes &= {name for name, *_ in pinned["parameters"]}
    assert attributes <= set(found["attributes"])
    positional = [p for p in pinned["parameters"] if p[1] == "POSITIONAL_OR_KEYWORD"]
    assert found["parameters"][: len(positional)] == positional
    assert [p for p in pinned["parameters"] if p not in found["parameters"]] == []
    assert [p for p in found["parameters"] if p not in pinned["parameters"] and p[2] is None] == []


@each_pin("options")
def test_commands_keep_their_options(release, key, pinned):
    assert set(pinned) - set(record.options(key)) == set()


@each_pin("outputs")
def test_commands_keep_their_columns_and_numbers(release, key, pinned):
    found = record.output(key)
    assert list(found[0])[: len(pinned[0])] == list(pinned[0])
    has_finite_sample = re.match("power|sample-size|effect|scan", key) and not re.search(
        "trios|two-stage", key
    )
    has_rare_variants_in_trios = re.match("scan.*trios", key)  # which no release summed over transmissions
    was_large_sample = has_rare_variants_in_trios or "time-to-event" in key
    if (release == FIRST and has_finite_sample) or was_large_sample:
        found = record.output(f"{key} --no-finite-sample")
    if release in WITH_UNCALIBRATED_MPMLE and "power_mpmle" in pinned[0]:
        for row, uncalibrated in zip(found, record.output(f"{key} --no-calibrated"), strict=True):
            row["power_mpmle"] = uncalibrated["power_mpmle"]
    assert_keeps(found, pinned)


def _pinned_summaries(release):
    """Return a release's summaries. Its expected discoveries added up noise, and that sum has a new name."""
    pinned = pins(release, "summaries")
    own_effects = pinned["cohort"]
    own_effects["summed_power_at_estimates"] = own_effects.pop("expected_discoveries")
    # Its warning recommended those estimates for planning a replication.
    old_advice = "; use it to plan a replication, not to judge this study"
    advice = ", so it is too high for a study's hits; to plan their replication, use gwaspower replicate"
    if "warnings" in own_effects:
        own_effects["warnings"] = [each.replace(old_advice, advice) for each in own_effects["warnings"]]
    return pinned


def _shape(value):
    return [_shape(each) for each in value] if isinstance(value, list) else dict.fromkeys(value)


@pytest.mark.parametrize("release", RELEASES[1:])
def test_summaries_keep_their_fields(release):
    designs = record.designs()
    designs["time-to-event"] = designs["time-to-event"].large_sample()  # no release summed over its counts
    assert_keeps(record.summaries(designs), _pinned_summaries(release))


def test_summaries_keep_the_fields_of_the_first_release():
    found = record.summaries(large_sample(record.designs()))
    pinned = _pinned_summaries(FIRST)
    # With the file's own effects, protective alleles are now low_count too, and leave the standard errors' check.
    counts = found["cohort"]["rows"]["by_status"]
    before = pinned["cohort"]["rows"]["by_status"]
    assert counts["low_count"] - before["low_count"] == before["ok"] - counts["ok"] == 11
    before.update(counts)
    for key in ("standard_errors", "frequency_bins"):
        assert_keeps(_shape(found["cohort"][key]), _shape(pinned["cohort"].pop(key)))
    assert_keeps(found, pinned)


@each_pin("answers")
def test_pickled_designs_load_whole_and_give_their_answers(release, key, pinned):
    loaded = stored(release, "designs")[key]
    made = record.designs()[key]
    assert (loaded, hash(loaded), repr(loaded)) == (made, hash(made), repr(made))
    if release in WITH_UNCALIBRATED_MPMLE and key == "mpmle":
        loaded = dataclasses.replace(loaded, calibrated=False)
    if (release, key) == ("bd7fe9c", "cohort"):
        # It was wrong up to 1,000 expected cases, which is n = 5,000 here.
        found = record.answers(loaded)
        sizes = pinned.pop("sample_size")
        assert found["sample_size"] == [pytest.approx(n, rel=0.005 if n <= 5000 else 0) for n in sizes]
    was_large_sample = release == FIRST or key == "time-to-event"
    assert_keeps(record.answers(loaded.large_sample() if was_large_sample else loaded), pinned)


@each_release
def test_pickled_effects_results_and_functions_load_whole(release):
    loaded = stored(release, "others")
    made = record.other_objects(record.designs())
    for name, value in loaded.items():
        assert (value if callable(value) else type(value)) is getattr(gp, name)
    for name in loaded.keys() - {"ScanSummary"}:
        for field in dataclasses.fields(loaded[name]) if dataclasses.is_dataclass(loaded[name]) else ():
            ours = getattr(made[name], field.name)
            theirs = getattr(loaded[name], field.name)
            if isinstance(theirs, float | np.ndarray):
                np.testing.assert_allclose(ours, theirs, rtol=1e-4)
            elif not dataclasses.is_dataclass(theirs):
                assert ours == theirs
    assert loaded["TwoStageOptimum"].design.prevalence == 0.1
    assert str(loaded["InputError"]) == "freq is 2"
    assert loaded["ScanSummary"].data["rows"]["total"] == 400
    assert len(plots.scan_contours(loaded["ScanSummary"]).collections[-1].get_offsets()) > 390


@pytest.mark.usefixtures("own_picklers")
def test_new_pickles_name_only_the_package():
    made = record.designs() | {"x": gp.BinaryTrait(prevalence=0.1, inheritance=gp.XLinked())}
    for design in made.values():
        gp.power(design, 0.3, 0.1, 1000)
    named = set()

    class Reader(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(module)
            return super().find_class(module, name)

    assert Reader(io.BytesIO(pickle.dumps((made, record.other_objects(made))))).load()[0] == made
    assert {module for module in named if module.startswith("gwaspower")} == {"gwaspower"}


def test_a_pickled_class_loads_from_every_module_that_it_has_lived_in():
    """If this fails after a move, keep the old path in `pickles.py` and add the new one to `CLASS_PATHS`."""
    classes = {name: getattr(gp, name) for name in gp.__all__ if isinstance(getattr(gp, name), type)}
    pinned = {(f"gwaspower.{path}", name) for path, names in CLASS_PATHS.items() for name in names.split()}
    assert {(kind.__module__, name) for name, kind in classes.items()} <= pinned
    pinned |= {("gwaspower", name) for name in classes}  # as bd7fe9c pickled them
    for module, name in pinned:
        assert pickle.loads(f"c{module}\n{name}\n.".encode()) is classes[name]


@each_release
def test_a_released_pickle_loads_in_a_process_that_has_not_imported_the_package(release):
    code = (
        "import pickle, sys; pickle.load(sys.stdin.buffer); import gwaspower; assert callable(gwaspower.scan)"
    )
    for name in ("designs", "others"):
        pickled = (FOLDER / release / f"{name}.pickle").read_bytes()
        assert subprocess.run([sys.executable, "-c", code], input=pickled).returncode == 0


def test_a_summary_of_the_first_release_cannot_make_a_report_and_says_why(tmp_path):
    with pytest.raises(gp.InputError, match="scan again"):
        stored(FIRST, "others")["ScanSummary"].write_report(tmp_path / "r.html")


@pytest.mark.parametrize("release", RELEASES[1:])
def test_a_released_summary_makes_a_report(release, tmp_path):
    stored(release, "others")["ScanSummary"].write_report(tmp_path / "r.html")
    assert "simulated.tsv" in (tmp_path / "r.html").read_text(encoding="utf-8")
