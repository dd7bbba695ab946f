"""A scan gives each row of a meta-analysis the power of its own cohorts and its populations' frequencies."""

import json
import warnings
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import gwaspower as gp
from gwaspower.cli.app import main
from gwaspower.io.tables import table as tables

from ..designs.meta_analysis.studies import binary_cohort, mixed, quantitative
from ..support import ROOT

META = mixed()
DIRECTIONS = ["+-+-", "?0!+", "+???", "??-?"]
FREQS = [0.3, 0.02, 0.85, 0.004]
QUESTION = {"odds_ratio": 1.5, "alpha": 1e-4, "columns": "power,expected_se,power_status"}


def metal(**columns):
    columns = {"Freq1": FREQS, "Direction": DIRECTIONS, **columns}
    rows = len(columns["Direction"] or FREQS)
    usual = {
        "MarkerName": [f"rs{row + 1}" for row in range(rows)],
        "Allele1": "a",
        "Allele2": "g",
        "Effect": 0.2,
    }
    return pl.DataFrame(usual | {name: cells for name, cells in columns.items() if cells is not None})


def of_cohorts(direction, meta=META):
    present = [cohort for cohort, symbol in zip(meta.cohorts, direction, strict=True) if symbol in "+-0"]
    return replace(meta, cohorts=present)


def power_of(direction, freq, meta=META, *, beta=None, scale=1, r2=1):
    own = of_cohorts(direction, meta)
    return gp.power(own, freq, beta or np.log(1.5), scale * own.n, alpha=1e-4, r2=r2)


def minor(freq):
    return min(freq, 1 - freq)


def assert_powers(frame, expected):
    np.testing.assert_allclose(frame["power"].to_numpy(), expected, atol=1e-3)


def messages(frame, meta=META, **options):
    return "\n".join(gp.scan_summary(frame, meta.large_sample(), **QUESTION | options).data["messages"])


# Each row's cohorts.


def test_a_row_has_the_power_of_its_own_cohorts():
    found = gp.scan(metal(), META, **QUESTION)
    assert_powers(found, [power_of(each, minor(freq)) for each, freq in zip(DIRECTIONS, FREQS, strict=True)])
    assert found["expected_se"][2] == pytest.approx((2 * 0.15 * 0.85 * 500) ** -0.5)


def test_the_other_answers_are_of_the_rows_cohorts_too():
    found = gp.scan(metal()[1], META, odds_ratio=1.5, alpha=1e-4)
    own = of_cohorts(DIRECTIONS[1])
    assert found["required_n"][0] == pytest.approx(
        gp.sample_size(own, 0.02, np.log(1.5), alpha=1e-4), rel=0.01
    )
    effect = gp.detectable_effect(own, 0.02, own.n, alpha=1e-4)
    assert found["detectable_beta"][0] == pytest.approx(effect, rel=0.01)


def test_a_row_without_cohorts_gets_a_status():
    frame = metal(Direction=["????", None, "#NAME?", "'+-+-"])
    statuses = ["no_cohorts", "missing_cohorts", "unreadable_cohorts", "ok"]
    assert gp.scan(frame.vstack(metal()), META, **QUESTION)["power_status"].to_list()[:4] == statuses


def test_a_string_of_another_length_is_an_error_that_names_its_row(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_BLOCK_BYTES", 2000)
    directions = ["+-+-"] * 400
    directions[333] = "+-+"
    metal(Freq1=0.3, Direction=directions).write_csv(tmp_path / "in.tbl", separator="\t")
    with pytest.raises(gp.InputError, match=r"row 334 of .*in.tbl \(rs334\).*3 cohorts, but cohorts lists 4"):
        gp.scan(tmp_path / "in.tbl", META.large_sample(), output=tmp_path / "out.tsv", **QUESTION)
    assert not (tmp_path / "out.tsv").exists()


def test_the_column_can_be_named_or_ignored():
    frame = metal(mine=["+???"] * 4)
    assert_powers(
        gp.scan(frame, META, cohorts_column="mine", **QUESTION), [power_of("+???", minor(f)) for f in FREQS]
    )
    everyone = [power_of("++++", minor(freq)) for freq in FREQS]
    assert_powers(gp.scan(frame, META, ignore_cohorts_column=True, **QUESTION), everyone)


# The file's own sizes and quality.


def test_without_the_column_every_cohort_is_scaled_to_a_rows_head_count():
    frame = metal(Direction=None, N=META.n / 2)
    assert_powers(gp.scan(frame, META, **QUESTION), [power_of("++++", minor(f), scale=0.5) for f in FREQS])
    assert "all 4 in every row, scaled alike to the row's n" in messages(frame)


def test_an_effective_size_is_no_head_count():
    frame = metal(Direction=None, Weight=6000)
    assert_powers(gp.scan(frame, META, **QUESTION), [power_of("++++", minor(f)) for f in FREQS])
    assert "the sizes are the cohorts', and not those in Weight" in messages(frame)
    with pytest.raises(gp.InputError, match="effective_n does not go with cohorts"):
        gp.scan(frame, META, effective_n="full", **QUESTION)


def test_without_cases_a_weight_is_a_head_count():
    meta = quantitative()
    found = gp.scan(metal(Direction=None, Weight=6000)[0], meta, beta=0.08, alpha=1e-4)
    assert_powers(found, [gp.power(meta, 0.3, 0.08, 6000, alpha=1e-4)])


def test_the_cohorts_come_before_a_files_own_size_and_n_scales_them():
    frame = metal(N=1234)[1]
    assert_powers(gp.scan(frame, META, **QUESTION), [power_of(DIRECTIONS[1], 0.02)])
    assert_powers(gp.scan(frame, META, n=3 * META.n, **QUESTION), [power_of(DIRECTIONS[1], 0.02, scale=3)])


@pytest.mark.parametrize(
    ("meta", "factor", "is_doubted"),
    [(META, 1.02, False), (META, 2, True), (META, 0.3, False), (quantitative(), 0.3, True)],
)
def test_a_size_that_the_cohorts_cannot_have_gets_a_warning(meta, factor, is_doubted):
    frame = metal(Direction=["+" * len(meta.cohorts)] * 4, N=factor * meta.n)
    with warnings.catch_warnings(record=True, action="always") as caught:
        gp.scan(frame, meta.large_sample(), beta=0.1, columns="power")
    assert any(f"typically {factor} times" in str(each.message) for each in caught) == is_doubted


def test_sizes_from_standard_errors_scale_the_rows_cohorts():
    frame = metal()[1]
    se = gp.scan(frame, META, **QUESTION)["expected_se"][0]
    found = gp.scan(frame.with_columns(StdErr=se / 2), META, n_from_se=True, **QUESTION)
    assert_powers(found, [power_of(DIRECTIONS[1], 0.02, scale=4)])


def test_a_quality_is_counted_once():
    frame = metal(INFO=0.5)[1]
    assert_powers(gp.scan(frame, META, **QUESTION), [power_of(DIRECTIONS[1], 0.02)])
    assert "so INFO was not used" in messages(frame)
    with pytest.raises(gp.InputError, match="twice"):
        gp.scan(frame, META, info_column="INFO", **QUESTION)
    genotyped = replace(META, cohorts=[replace(cohort, r2=1) for cohort in META.cohorts])
    assert_powers(gp.scan(frame, genotyped, **QUESTION), [power_of(DIRECTIONS[1], 0.02, genotyped, r2=0.5)])


def test_a_rows_own_effect_is_of_its_own_allele():
    with pytest.warns(gp.GwaspowerWarning, match="winner's curse"):
        found = gp.scan(metal(Effect=0.8)[2], META, effect_from_file=True, alpha=1e-4, columns="power")
    assert_powers(found, [power_of(DIRECTIONS[2], 0.85, META.with_fields(freq_of="sample"), beta=0.8)])


def test_every_cohort_has_its_males_on_x_and_y():
    frame = metal(Chromosome=["X", "Y"], Freq1=0.1, Direction=["+-??", "+-??"])
    inheritances = gp.XLinked(male_share=0.3), gp.YLinked(male_share=0.3)
    expected = [power_of("+-??", 0.1, META.with_fields(inheritance=each)) for each in inheritances]
    assert_powers(gp.scan(frame, META, male_share=0.3, **QUESTION), expected)


def test_other_weights_than_the_files_get_a_warning():
    frame = metal(Weight=5000).rename({"Effect": "Zscore"})
    with pytest.warns(gp.GwaspowerWarning, match='weights="sample-size" describes'):
        gp.scan(frame, META.large_sample(), **QUESTION)
    assert "describes" not in messages(frame, replace(META, weights="sample-size"))


# Each population's frequency.

EUR = [0.3, 0.9, 0.1, 0.0]
AFR = [0.0, 0.2, None, 0.2]
BY_POPULATION = ["++++", "++??", "+?+?", "++++"]


def by_population():
    # In the second row the allele is the major one in the pooled people, though it is minor in one population.
    freqs = [{"EUR": 0.3, "AFR": 0}, {"EUR": 0.1, "AFR": 0.8}, 0.1, {"EUR": 0, "AFR": 0.2}]
    return [power_of(each, freq) for each, freq in zip(BY_POPULATION, freqs, strict=True)]


@pytest.mark.parametrize(
    ("columns", "option"),
    [
        ({"AF_EUR": EUR, "EAF.AFR": AFR}, None),
        ({"x": EUR, "y": AFR}, "eur=x,AFR=y,EAS=x"),
        ({"x": EUR, "y": AFR}, {"AFR": "y", "EUR": "x"}),
        ({"EAF_EUR": EUR, "OAF_AFR": [1.0, 0.8, None, 0.8]}, None),
    ],
)
def test_each_population_has_its_own_column(columns, option):
    found = gp.scan(metal(Direction=BY_POPULATION, **columns), META, freq_column=option, **QUESTION)
    assert_powers(found, by_population())


def test_a_population_that_a_row_has_needs_a_usable_frequency():
    frame = metal(Direction=["++++"] * 4, AF_EUR=[0.0, 0.0, 0.1, 0.1], AF_AFR=[0.0, 1.0, None, -0.1])
    with pytest.warns(gp.GwaspowerWarning, match="no row was computed"):
        found = gp.scan(frame, META, **QUESTION)
    assert found["power_status"].to_list() == [
        "monomorphic",
        "monomorphic",
        "missing_freq",
        "impossible_freq",
    ]


def panel(**columns):
    return pl.DataFrame({"ID": ["rs1", "rs2", "rs3", "rs4"], "REF": "G", "ALT": "A", **columns})


def test_each_population_has_its_own_panel(tmp_path):
    eur, afr = tmp_path / "eur.afreq", tmp_path / "afr.afreq"
    panel(ALT_FREQS=EUR).write_csv(eur, separator="\t")
    turned = panel(REF="A", ALT="G", ALT_FREQS=[1.0, 0.8, None, 0.8]).drop_nulls()
    turned.write_csv(afr, separator="\t")
    frame = metal(Direction=BY_POPULATION, Freq1=None)
    for option in ({"EUR": eur, "AFR": turned}, [f"EUR={eur}", f"AFR={afr}"], f"EUR={eur},AFR={afr}"):
        assert_powers(gp.scan(frame, META, freq_file=option, **QUESTION), by_population())
    assert "AFR: 3 rows were matched by name" in messages(frame, freq_file=option)
    with pytest.raises(gp.InputError, match="input"):
        gp.scan(frame, META, freq_file=option, output=afr, **QUESTION)


def test_one_panel_has_a_column_for_each_population():
    frame = metal(Direction=BY_POPULATION)
    marked = panel(AF=0.4, EUR_AF=EUR, AFR_AF=AFR)
    assert_powers(gp.scan(frame, META, freq_file=marked, **QUESTION), by_population())
    options = {"freq_file": panel(nfe=EUR, afr=AFR), "freq_file_columns": "EUR=nfe,AFR=afr"}
    assert_powers(gp.scan(frame, META, **options, **QUESTION), by_population())


def test_one_frequency_serves_all_and_the_scan_says_so():
    assert "one frequency serves all the populations (EUR, AFR)" in messages(metal(AF_EUR=EUR))


@pytest.mark.parametrize(
    ("design", "options", "complaint"),
    [
        (META, {"freq_column": "EUR=x"}, "nothing for the population AFR"),
        (META, {"freq_column": "EUR=MAF_a,AFR=x"}, "need not be the same one"),
        (META, {"freq_file": ["EUR=a", "b"]}, "give every freq_file a population"),
        (quantitative(), {"freq_column": "EUR=x"}, "each have a population"),
        (gp.QuantitativeTrait(), {"freq_file": "EUR=a", "n": 100}, "each have a population"),
        (gp.QuantitativeTrait(), {"cohorts_column": "x", "n": 100}, "needs the cohorts"),
    ],
)
def test_options_that_do_not_fit_are_refused(design, options, complaint):
    with pytest.raises(gp.InputError, match=complaint):
        gp.scan(metal(x=0.1, MAF_a=0.1), design, beta=0.1, **options)


def test_one_studys_column_or_panel_may_have_an_equals_sign_in_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    panel(ALT_FREQS=FREQS).write_csv("chr=1.afreq", separator="\t")
    frame = metal(Freq1=None, **{"p(A=1)": FREQS})
    expected = gp.power(gp.QuantitativeTrait(), np.array(FREQS), 0.2, 5000)
    for option in ({"freq_column": "p(A=1)"}, {"freq_file": "chr=1.afreq"}):
        assert_powers(gp.scan(frame, gp.QuantitativeTrait(), n=5000, beta=0.2, **option), expected)


# What the user is told.


def test_pooling_gets_a_warning_and_fails_no_check():
    design = gp.BinaryTrait(prevalence=0.02)
    study = {"cases": 2400, "controls": 43_400, **QUESTION}
    with pytest.warns(
        gp.GwaspowerWarning, match="4 cohorts.*15 points on average and 76 at worst.*cohorts gives"
    ):
        assert gp.scan_summary(metal(), design, **study).passed
    with warnings.catch_warnings(action="error"):
        gp.scan(metal(Direction=["+", "-", "+", "+"]), design, **study)
        gp.scan(metal(), design, ignore_cohorts_column=True, **study)


def test_a_file_without_sizes_is_told_of_the_cohorts():
    with pytest.raises(
        gp.InputError, match="Direction shows 4 cohorts, it is best to list those with cohorts"
    ):
        gp.scan(metal(), gp.QuantitativeTrait(), beta=0.1)


def test_a_slow_scan_says_so_before_it_starts():
    frame = metal(Freq1=0.3, Direction=["+-?"] * 2000)
    with warnings.catch_warnings(action="error"), pytest.raises(gp.GwaspowerWarning, match="will be slow"):
        gp.scan(frame, quantitative(analysis="random"), beta=0.1, progress=pytest.fail)


CASES = np.array([300, 5000, 900, 2500, 400, 1500])
SIX = gp.MetaAnalysis(
    cohorts=[binary_cohort(cases, 2 * cases, finite_sample=False) for cases in CASES.tolist()]
)


def simulated_metal(true_cases=CASES):
    """Return rows whose standard errors are those of these cohorts, with some noise."""
    rng = np.random.default_rng(0)
    has_cohorts = rng.random((500, 6)) < 0.75
    has_cohorts[~has_cohorts.any(axis=1)] = True
    freq = rng.uniform(0.02, 0.98, 500)
    weight = has_cohorts @ true_cases * 2 / 3
    return metal(
        Freq1=freq,
        StdErr=(2 * freq * (1 - freq) * weight) ** -0.5 * rng.normal(1, 0.02, 500),
        Direction=["".join(row) for row in np.where(has_cohorts, "+", "?")],
        N=has_cohorts @ true_cases * 3,
    )


def order_check(frame, meta):
    with warnings.catch_warnings(action="ignore"):
        *_, check = gp.scan_summary(frame, meta, **QUESTION).data["verdict"]["checks"]
    assert check["name"] == "cohort_order"
    return check


@pytest.mark.parametrize("without", ["N", "StdErr"])
def test_cohorts_in_another_order_fail_a_check(without):
    frame = simulated_metal().drop(without)
    assert order_check(frame, SIX)["result"] == "pass"
    check = order_check(frame, replace(SIX, cohorts=SIX.cohorts[::-1]))
    assert check["result"] == "fail"
    assert "cohort 6, cohort 5, cohort 4, cohort 3, cohort 2, cohort 1" in check["message"]


def test_sizes_that_are_a_little_off_do_not_look_like_another_order():
    for seed in range(3):
        true_cases = CASES * np.random.default_rng(seed).uniform(0.75, 1.25, 6)
        assert order_check(simulated_metal(true_cases), SIX)["message"].startswith("no other order")


def test_the_example_passes_at_the_command_line(tmp_path, capsys):
    paths = {"summary": "s.json", "report": "r.html", "plot": "p.png", "output": "o.tsv"}
    arguments = [f"--{option}={tmp_path / name}" for option, name in paths.items()]
    arguments += [f"--cohorts={ROOT / 'examples/cohorts.tsv'}", "--odds-ratio=1.2", "--no-finite-sample"]
    with pytest.raises(SystemExit) as ended:
        main(["scan", str(ROOT / "examples/metal.tbl"), "--strict", *arguments])
    assert not ended.value.code
    assert "warning" not in capsys.readouterr().err
    summary = json.loads((tmp_path / "s.json").read_text())
    assert summary["schema_version"] == 1
    assert summary["assumptions"]["columns"]["cohorts"] == "Direction"
    assert summary["standard_errors"]["median_ratio"] == pytest.approx(1, abs=0.01)
    assert "only the cohorts that had reported it" in (tmp_path / "r.html").read_text()
    assert (tmp_path / "p.png").stat().st_size
