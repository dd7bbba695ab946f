"""A guessed size or quality is used only where the table does not contradict it. Rows are simulated."""

import numpy as np
import polars as pl
import pytest

import gwaspower as gp
from gwaspower.sumstats.columns.proportionality import fit_slope, log_sums

from ..support import refusal, rows_of

DESIGN = gp.QuantitativeTrait()
OPTIONS = ("--design", "quantitative", "--beta", 0.12)


def study(rows=24, *, n=8000, quality=1.0, noise=0.0, seed=1):
    """Return the columns of a study whose standard errors follow its sizes and qualities."""
    rng = np.random.default_rng(seed)
    freq = np.append(0.2, rng.uniform(0.02, 0.5, rows - 1))
    se = (2 * freq * (1 - freq) * n * quality) ** -0.5 * np.exp(rng.normal(0, noise, rows))
    return {"EAF": freq, "BETA": se * rng.uniform(5.5, 12, rows), "SE": se}


def spread(low, high, rows=24, seed=2):
    return np.random.default_rng(seed).uniform(low, high, rows)


def lines(**columns):
    cells = np.column_stack(np.broadcast_arrays(*columns.values()))
    return [" ".join(columns), *(" ".join(f"{cell:.6g}" for cell in row) for row in cells)]


def power(result):
    return pytest.approx(rows_of(result)[0]["power"], rel=1e-4)


def variance_explained(columns, n=8000):
    squared_z = (columns["BETA"] / columns["SE"]) ** 2
    return squared_z / (squared_z + n - 2)


@pytest.mark.parametrize("name", ["r2", "R2", "RSQ", "rsq.exposure"])
@pytest.mark.parametrize("rows", [5, 24])
def test_the_variance_explained_is_no_quality(scan, name, rows):
    columns = study(rows, noise=0.02)
    result = scan(lines(**columns, N=8000, **{name: variance_explained(columns)}), *OPTIONS)
    assert rows_of(result)[0]["power"] == pytest.approx(0.731, abs=5e-4)
    assert f"warning: {name} was not taken as the imputation quality, because it follows" in result.err
    assert f"if it is {name}" not in result.err


@pytest.mark.parametrize("name", ["r2", "lead_r2", "imputation_score"])
def test_ld_with_a_lead_is_no_quality(scan, name):
    table = lines(**study(noise=0.02), N=8000, **{name: spread(0.6, 1)})
    result = scan(table, *OPTIONS)
    assert rows_of(result)[0]["power"] == pytest.approx(0.731, abs=5e-4)
    assert f"the standard errors do not follow it; --info-column {name} takes it all the same" in result.err
    forced = scan(table, *OPTIONS, "--info-column", name)
    assert power(forced) == gp.power(DESIGN, 0.2, 0.12, 8000, r2=spread(0.6, 1)[0])


@pytest.mark.parametrize("name", ["r2", "Rsq", "imputation_score"])
def test_a_quality_that_the_errors_follow_is_used_without_a_warning(scan, name):
    quality = spread(0.4, 1)
    sizes = spread(4000, 9000, seed=3).round()
    result = scan(lines(**study(n=sizes, quality=quality, noise=0.03), N=sizes, **{name: quality}), *OPTIONS)
    assert power(result) == gp.power(DESIGN, 0.2, 0.12, sizes[0], r2=quality[0])
    assert "warning" not in result.err


def test_without_a_witness_an_ambiguous_name_is_used_with_a_warning(scan):
    result = scan(["EAF N r2", "0.2 8000 0.6"], *OPTIONS)
    assert power(result) == gp.power(DESIGN, 0.2, 0.12, 8000, r2=0.6)
    assert "warning: r2 was taken as the imputation quality by its name alone" in result.err
    assert "--ignore-info" in result.err
    assert "warning" not in scan(["EAF N r2", "0.2 8000 0.6"], *OPTIONS, "--info-column", "r2").err
    assert "warning" not in scan(["EAF N r2", "0.2 8000 0.6"], *OPTIONS, "--ignore-info").err
    assert "warning" not in scan(["EAF N MACH_R2", "0.2 8000 0.6"], *OPTIONS).err
    assert "such as a number of carriers, give --n" in scan(["EAF ma_samples", "0.2 144"], *OPTIONS).err


def test_a_plainly_named_quality_comes_before_an_ambiguous_one(scan):
    result = scan(["EAF N RSQ RSQ_IMP IMP", "0.3 20000 0.000699 0.95 1"], *OPTIONS[:3], 0.06)
    assert rows_of(result)[0]["power"] == pytest.approx(0.463, abs=5e-4)


def test_a_column_that_is_set_aside_makes_way_for_the_next(scan):
    quality = spread(0.4, 1)
    columns = study(quality=quality)
    result = scan(lines(**columns, N=8000, r2=variance_explained(columns), minimac4_r2=quality), *OPTIONS)
    assert power(result) == gp.power(DESIGN, 0.2, 0.12, 8000, r2=quality[0])
    assert "warning" not in result.err


@pytest.mark.parametrize("name", ["ma_samples", "n_seen"])
@pytest.mark.parametrize("has_errors", [True, False])
def test_a_number_of_carriers_is_no_size(scan, name, has_errors):
    columns = study(n=400)
    carriers = (400 * (1 - (1 - columns["EAF"]) ** 2)).round()
    table = lines(**(columns if has_errors else {"EAF": columns["EAF"]}), **{name: carriers})
    assert "does not give the study's sample size" in refusal(scan(table, *OPTIONS))


@pytest.mark.parametrize("sizes", [8000, spread(3000, 9000).round()], ids=["one size", "by row"])
def test_a_count_of_samples_that_the_errors_bear_out_is_a_size(scan, sizes):
    result = scan(lines(**study(n=sizes, noise=0.03), samples=sizes), *OPTIONS)
    assert power(result) == gp.power(DESIGN, 0.2, 0.12, np.ravel(sizes)[0])
    assert "warning" not in result.err


def test_a_size_that_the_errors_do_not_follow_is_set_aside(scan):
    said = refusal(scan(lines(**study(noise=0.03), n_reads=spread(3000, 9000).round()), *OPTIONS))
    assert "n_reads was not taken as the number of people, because the standard errors do not" in said


def test_traits_in_several_units_do_not_overrule_a_plain_size(scan):
    sizes = np.repeat([4000, 8000], 200)
    columns = study(400, n=sizes)
    columns["SE"] *= np.repeat([1, 30, 1.4, 42], 100)
    assert "n = N_trait" in scan(lines(**columns, N_trait=sizes), *OPTIONS).err


@pytest.mark.parametrize("seed", range(20))
def test_noisy_errors_never_contradict_a_true_quality(scan, seed):
    rows = (6, 12, 50, 400)[seed % 4]
    quality = spread(0.7, 1, rows, seed + 100)
    table = lines(**study(rows, quality=quality, noise=0.1, seed=seed), N=8000, r2=quality)
    assert "info = r2" in scan(table, *OPTIONS).err


@pytest.mark.filterwarnings("ignore:r2 was")
def test_the_first_rows_do_not_decide_alone():
    linkage = np.append(np.ones(2500), spread(0.3, 1, 2500))
    frame = pl.DataFrame(study(5000) | {"r2": linkage})
    with pytest.raises(gp.InputError, match=r"disagree on whether r2 is the imputation quality.*ignore_info"):
        gp.scan(frame, DESIGN, beta=0.12, n=8000)
    scanned = gp.scan(frame.reverse(), DESIGN, beta=0.12, n=8000)
    assert scanned["power"][-1] == pytest.approx(0.731, abs=1e-3)


@pytest.mark.parametrize("name", ["Score.pval", "conservation", "cadd_score"])
def test_a_hint_offers_no_column_that_the_errors_ignore(scan, name):
    said = scan(lines(**study(), N=8000, **{name: spread(0.1, 1)}), *OPTIONS).err
    assert "so r2 is 1; name it with --info-column" in said


def test_a_hint_offers_an_unknown_column_that_the_errors_follow(scan):
    quality = spread(0.4, 1)
    columns = study(quality=quality)
    said = scan(lines(**columns, N=8000, other=spread(0.4, 1, seed=5), certainty=quality), *OPTIONS).err
    assert "if it is certainty, give --info-column certainty" in said
    said = scan(
        lines(EAF=columns["EAF"], N=8000, decoy=spread(0.01, 0.03), sigma=columns["SE"]), *OPTIONS
    ).err
    assert "if it is sigma, give --se-column sigma" in said


def test_a_p_value_is_not_offered_without_a_witness_either(scan):
    assert "Score.pval" not in scan(["EAF N Score.pval", "0.2 8000 0.45"], *OPTIONS).err


def test_the_slope_is_that_of_least_squares():
    rng = np.random.default_rng(3)
    predictor, other, noise = rng.lognormal(size=(3, 50))
    response = predictor**0.7 * other**2 * noise
    design = np.column_stack([np.log(predictor), np.log(other), np.ones(50)])
    (slope, *_), (squares,), *_ = np.linalg.lstsq(design, np.log(response), rcond=None)
    halves = [log_sums(response[at], predictor[at], [other[at]]) for at in (slice(20), slice(20, None))]
    fitted = fit_slope(sum(halves))
    assert (fitted.value, fitted.noise) == pytest.approx((slope, np.sqrt(squares / 47)))


def test_an_effective_size_is_recognised_by_that_word_alone(scan):
    table = [
        "all_meta_AF all_inv_var_meta_cases all_inv_var_meta_controls all_inv_var_meta_effective",
        "0.2 13000 1000000 8000",
    ]
    assert "the counts were used, which can overstate the power" in scan(table, "--odds-ratio", 1.1).err
    result = scan(table, "--odds-ratio", 1.1, "--effective-n", "quarter")
    assert rows_of(result)[0]["power"] == pytest.approx(0.314, abs=5e-4)


def test_machs_quality_is_read_beside_the_variance_explained(scan):
    result = scan(
        ["EAF N r2 r2hat beta_SNP_add sebeta_SNP_add", "0.2 8000 0.0008 0.87 0.08 0.0214"], *OPTIONS
    )
    assert power(result) == gp.power(DESIGN, 0.2, 0.12, 8000, r2=0.87)
    assert "se = sebeta_SNP_add" in result.err


def test_text_under_an_ambiguous_name_needs_no_warning(scan):
    assert "warning" not in scan(["EAF N IMP", "0.2 8000 imp"], *OPTIONS).err


def test_an_unreadable_frequency_makes_way_for_another_kind(scan):
    rows = [f"{freq}|0.175 {freq}" for freq in (0.229, 0.3, 0.1)]
    result = scan(["MAF eaf.controls", *rows], "--cases", 1856, "--controls", 4954, "--odds-ratio", 1.3)
    assert "control_freq = eaf.controls" in result.err
    assert {row["power_status"] for row in rows_of(result)} == {"ok"}


def test_each_column_that_is_set_aside_is_named(scan):
    columns = study()
    said = scan(lines(**columns, N=8000, r2=variance_explained(columns), r2hat=spread(0.5, 1)), *OPTIONS).err
    assert "--info-column r2hat takes it all the same, as is right for a true quality beside" in said
    assert "r2 was not taken" in said


@pytest.mark.parametrize(("true_quality", "taken"), [(1, 1), (0.31, 0.31), (0.02, 0.31)])
def test_the_level_of_the_errors_judges_a_quality_that_hardly_varies(scan, true_quality, taken):
    result = scan(lines(**study(quality=true_quality, noise=0.02), N=8000, adj_r2=0.31), *OPTIONS)
    assert power(result) == gp.power(DESIGN, 0.2, 0.12, 8000, r2=taken)
    assert ("by its name alone" in result.err) == (true_quality == 0.02)


def test_advice_quotes_a_name_with_spaces(scan, tmp_path, cli):
    (tmp_path / "spaced").write_text("EAF\tN\tlead r2\n0.2\t8000\t0.6\n")
    assert "--info-column 'lead r2'" in cli("scan", tmp_path / "spaced", *OPTIONS).err
