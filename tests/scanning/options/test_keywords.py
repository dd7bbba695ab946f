"""A scan's keywords behave as a Python programmer expects. The rows are made up."""

import ast
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import gwaspower as gp

TABLE = pl.DataFrame({"EAF": [0.3], "N": [10_000], "INFO": [0.4], "BETA": [0.1], "SE": [0.02]})
QUANTITATIVE = gp.QuantitativeTrait()


@pytest.mark.parametrize("flag", ["ignore_info", "n_from_se", "as_diploid", "effect_from_file", "cohort"])
@pytest.mark.parametrize("text", ["no", "False", ""])
def test_flags_refuse_text(flag, text):
    with pytest.raises(gp.InputError, match=f"{flag} is '{text}'; it must be True or False"):
        gp.scan(TABLE, gp.BinaryTrait(prevalence=0.1, case_fraction=0.5), **{flag: text})


@pytest.mark.parametrize(
    ("value", "r2"), [(True, 1), (np.True_, 1), (1, 1), (False, 0.4), (0, 0.4), (None, 0.4)]
)
def test_flags_take_truth_values(value, r2):
    found = gp.scan(TABLE, QUANTITATIVE, beta=0.1, ignore_info=value)
    assert found["power"][0] == pytest.approx(gp.power(QUANTITATIVE, 0.3, 0.1, 10_000, r2=r2))


@pytest.mark.parametrize("function", [gp.scan, gp.scan_summary])
def test_a_mistyped_keyword_is_refused_in_the_name_of_the_call(function):
    expected = rf"^{function.__name__}\(\) got an unexpected keyword argument 'betta'; did you mean 'beta'\?$"
    with pytest.raises(TypeError, match=expected):
        function(TABLE, QUANTITATIVE, betta=0.1)


def test_warnings_have_a_category_of_their_own():
    assert issubclass(gp.GwaspowerWarning, UserWarning)
    with pytest.warns(gp.GwaspowerWarning, match="winner's curse") as seen:
        gp.scan(TABLE, QUANTITATIVE, effect_from_file=True)
    assert seen[0].filename == __file__


def test_every_warning_in_the_source_has_it_and_only_the_command_touches_the_filters():
    package = Path(gp.__file__).parent
    warned = 0
    for path in package.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            called = ast.unparse(node.func).removeprefix("warnings.") if isinstance(node, ast.Call) else ""
            if called == "warn":
                warned += 1
                assert "GwaspowerWarning" in ast.unparse(node), path
            if called in ("catch_warnings", "simplefilter", "filterwarnings", "resetwarnings"):
                assert path.parent == package / "cli", path
    assert warned > 5
