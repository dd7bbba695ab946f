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

from .designs import large_sample
from .release import record
from .support import ROOT

RELEASE = ROOT / "tests" / "release" / "0.1.0"
PROSE = ("message", "messages", "advice", "gwaspower_version")


def pins(name):
    return json.loads((RELEASE / f"{name}.json").read_text(encoding="utf-8"))


def stored(name):
    return pickle.loads((RELEASE / f"{name}.pickle").read_bytes())


def assert_keeps(found, pinned, where=""):
    """Every pinned field and value is there; more fields may be, and sentences may be reworded."""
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


@pytest.mark.parametrize(("name", "pinned"), pins("signatures").items(), ids=pins("signatures"))
def test_public_names_keep_their_arguments(name, pinned):
    found = record.signatures()[name]
    assert set(pinned["attributes"]) <= set(found["attributes"])
    positional = [p for p in pinned["parameters"] if p[1] == "POSITIONAL_OR_KEYWORD"]
    assert found["parameters"][: len(positional)] == positional
    assert [p for p in pinned["parameters"] if p not in found["parameters"]] == []
    assert [p for p in found["parameters"] if p not in pinned["parameters"] and p[2] is None] == []


@pytest.mark.parametrize(("command", "pinned"), pins("options").items(), ids=pins("options"))
def test_commands_keep_their_options(command, pinned):
    assert set(pinned) - set(record.options(command)) == set()


@pytest.mark.parametrize(("line", "pinned"), pins("outputs").items(), ids=pins("outputs"))
def test_commands_keep_their_columns_and_numbers(line, pinned):
    found = record.output(line)
    assert list(found[0])[: len(pinned[0])] == list(pinned[0])
    if line.startswith(("power", "sample-size", "effect", "scan")) and not re.search("trios|two-stage", line):
        found = record.output(f"{line} --no-finite-sample")
    assert_keeps(found, pinned)


def _shape(value):
    return [_shape(each) for each in value] if isinstance(value, list) else dict.fromkeys(value)


def test_summaries_keep_their_fields():
    found, pinned = record.summaries(large_sample(record.designs())), pins("summaries")
    # With the file's own effects, protective alleles are now low_count too, and leave the standard errors' check.
    counts, before = found["cohort"]["rows"]["by_status"], pinned["cohort"]["rows"]["by_status"]
    assert counts["low_count"] - before["low_count"] == before["ok"] - counts["ok"] == 11
    before.update(counts)
    for key in ("standard_errors", "frequency_bins"):
        assert_keeps(_shape(found["cohort"][key]), _shape(pinned["cohort"].pop(key)))
    assert_keeps(found, pinned)


@pytest.mark.parametrize(("name", "pinned"), pins("answers").items(), ids=pins("answers"))
def test_pickled_designs_load_whole_and_give_their_answers(name, pinned):
    loaded, made = stored("designs")[name], record.designs()[name]
    assert (loaded, hash(loaded), repr(loaded)) == (made, hash(made), repr(made))
    assert_keeps(record.answers(loaded.large_sample()), pinned)


def test_pickled_effects_results_and_functions_load_whole():
    loaded, made = stored("others"), record.other_objects(record.designs())
    for name, value in loaded.items():
        assert (value if callable(value) else type(value)) is getattr(gp, name)
    for name in loaded.keys() - {"ScanSummary"}:
        for field in dataclasses.fields(loaded[name]) if dataclasses.is_dataclass(loaded[name]) else ():
            ours, theirs = getattr(made[name], field.name), getattr(loaded[name], field.name)
            if isinstance(theirs, float | np.ndarray):
                np.testing.assert_allclose(ours, theirs, rtol=1e-4)
            elif not dataclasses.is_dataclass(theirs):
                assert ours == theirs
    assert loaded["TwoStageOptimum"].design.prevalence == 0.1
    assert str(loaded["InputError"]) == "freq is 2"
    assert loaded["ScanSummary"].data["rows"]["total"] == 400
    assert len(plots.scan_contours(loaded["ScanSummary"]).collections[-1].get_offsets()) > 390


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


def test_a_released_pickle_loads_in_a_process_that_has_not_imported_the_package():
    code = (
        "import pickle, sys; pickle.load(sys.stdin.buffer); import gwaspower; assert callable(gwaspower.scan)"
    )
    for name in ("designs", "others"):
        done = subprocess.run([sys.executable, "-c", code], input=(RELEASE / f"{name}.pickle").read_bytes())
        assert done.returncode == 0


def test_a_released_summary_cannot_make_a_report_and_says_why(tmp_path):
    with pytest.raises(gp.InputError, match="scan again"):
        stored("others")["ScanSummary"].write_report(tmp_path / "r.html")
