"""Reading a discovery study: its z, its kind, its leads and their frequencies. All studies are simulated."""

import gzip
import tracemalloc

import numpy as np
import polars as pl
import pytest
from scipy import stats

import gwaspower as gp
from gwaspower.exceptions import InputError
from gwaspower.io.tables import table
from gwaspower.replication.discovery import DiscoveryOptions, read_discovery
from gwaspower.replication.distance import pick_leads
from gwaspower.scanning.options.file_options import FileOptions

QUANTITATIVE = gp.QuantitativeTrait()
BINARY = gp.BinaryTrait(prevalence=0.1, case_fraction=0.3)
SE = 0.01


def study_of(z, spacing=1_000_000):
    z = np.asarray(z, float)
    rows = np.arange(len(z))
    return pl.DataFrame(
        {
            "SNP": [f"rs{row}" for row in rows],
            "CHR": rows % 22 + 1,
            "BP": (rows // 22 + 1) * spacing,
            "EA": "A",
            "NEA": "G",
            "EAF": 0.1 + rows % 7 / 10,
            "BETA": z * SE,
            "SE": SE,
            "P": 2 * stats.norm.sf(np.abs(z)),
        }
    )


def whole_study(rows=6000, spacing=100_000, seed=1):
    rng = np.random.default_rng(seed)
    return study_of(rng.normal(size=rows) * np.where(rng.random(rows) < 0.1, 4, 1), spacing)


def read(source, design=QUANTITATIVE, threads=None, **keywords):
    own = {name: keywords.pop(name) for name in list(keywords) if hasattr(DiscoveryOptions, name)}
    options = DiscoveryOptions(**own, file=FileOptions(**keywords))
    return read_discovery(source if isinstance(source, list) else [source], design, options, threads=threads)


def saved(frame, path):
    frame.write_csv(path, separator="\t")
    return path


def plain_leads(size, chromosome, position, reach):
    leads = []
    for row in sorted(range(len(size)), key=lambda row: (-size[row], position[row])):
        if not any(
            chromosome[row] == chromosome[i] and abs(position[row] - position[i]) <= reach for i in leads
        ):
            leads.append(row)
    return sorted(leads)


def test_leads_are_those_of_the_plain_greedy_rule():
    rng = np.random.default_rng(0)
    size = rng.integers(5, 12, 600).astype(float)
    chromosome = rng.integers(1, 4, 600).astype(np.uint64)
    position = rng.permutation(2000)[:600].astype(float)
    found = pick_leads(size, chromosome, position, np.zeros(600, np.uint64), 25)
    assert np.flatnonzero(found).tolist() == plain_leads(size, chromosome, position, 25)


def test_a_whole_study_is_fitted_to_its_suggestive_leads(tmp_path):
    study = whole_study()
    found = read(saved(study, tmp_path / "study.tsv"))
    strong = study.filter(pl.col("P") <= 1e-5)
    leads = strong[plain_leads(strong["BETA"].abs(), strong["CHR"], strong["BP"], 250_000)]
    followed = leads.filter(pl.col("P") <= 5e-8)
    assert len(strong) > len(leads) > len(followed) > 50
    assert (found.kind, found.fitted_alpha, found.row_count, found.warnings) == ("whole", 1e-5, 6000, ())
    assert found.z == pytest.approx(leads["BETA"].to_numpy() / SE, rel=1e-6)
    assert found.z[found.is_followed] == pytest.approx(found.beta / found.se)
    assert found.names == followed["SNP"].to_list() == found.rows.cells(0).strings()
    assert found.freq == pytest.approx(followed["EAF"].to_numpy())
    assert set(found.status) == {"ok"}


def test_order_blocks_files_and_frames_change_nothing(tmp_path, monkeypatch):
    study = whole_study().with_columns(pl.col("BETA").round(2)).drop("P")  # so that many z are tied
    expected = sorted(read(study).names)
    shuffled = study.sample(fraction=1, shuffle=True, seed=2)
    monkeypatch.setattr(table, "_BLOCK_BYTES", 20_000)
    parts = [saved(shuffled[:2500], tmp_path / "a.tsv"), tmp_path / "b.csv.gz"]
    parts[1].write_bytes(gzip.compress(shuffled[2500:].write_csv().encode()))
    shuffled.write_parquet(tmp_path / "study.parquet")
    pandas_frame = pytest.importorskip("pandas").DataFrame(shuffled.to_dict(as_series=False))
    for source in (parts, tmp_path / "study.parquet", shuffled, pandas_frame.set_index("SNP")):
        assert sorted(read(source, threads=2).names) == expected


def test_memory_does_not_grow_with_the_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_BLOCK_BYTES", 200_000)
    z = np.random.default_rng(0).normal(size=200_000)
    z[::1000] = 7  # in every block
    peaks = []
    for rows in (1000, 50_000, 200_000):  # the first warms up, and the second fills the queue of blocks
        path = saved(study_of(z[:rows]), tmp_path / "study.tsv")
        tracemalloc.start()
        read(path, threads=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


def test_positions_come_from_names_or_are_asked_for():
    study = whole_study()
    named = study.with_columns(SNP=pl.format("chr{}:{}:A:G", "CHR", "BP")).drop("CHR", "BP")
    assert read(named).z.tolist() == read(study).z.tolist()
    with pytest.raises(InputError, match="cannot be picked by distance"):
        read(study.drop("CHR", "BP"))
    with pytest.raises(InputError, match="is in kb"):
        read(study, window=250_000)
    some = study_of([6, 7, 8]).with_columns(BP=pl.Series([1, None, 3]))
    assert read(some).names == ["rs0", "rs2"]
    assert "1 significant rows have no chromosome or position" in read(some).warnings[0]


@pytest.mark.parametrize(
    ("cut", "stated", "kind", "fitted"),
    [
        (1e-2, 5e-8, "cut", 1e-5),
        (1e-4, 5e-8, "cut", 1e-5),
        (1e-5, 5e-8, "cut", 1e-5),
        (1e-6, 5e-8, "hits", 5e-8),
        (5e-8, 5e-8, "hits", 5e-8),
        (1e-5, 1e-5, "hits", 1e-5),
        (1, 1e-3, "whole", 1e-3),
    ],
)
def test_the_p_values_show_how_far_a_table_is_complete(cut, stated, kind, fitted):
    study = whole_study()
    found = read(study.filter(pl.col("P") <= cut), discovery_alpha=stated)
    assert (found.kind, found.fitted_alpha) == (kind, fitted)
    assert found.names == read(study, discovery_alpha=stated).names
    assert ["looser threshold" in warning for warning in found.warnings] == [True] * (cut == 1e-6)


def test_a_hit_may_miss_its_threshold_by_rounding_alone():
    hits = study_of([5.6, 5.9, 6.2, 7, 9, 12, 1, 5.3, 5.3]).drop("P")
    hits[7, "BETA"], hits[7, "SE"] = 0.16, 0.03
    hits[8, "BETA"], hits[8, "SE"] = 0.16012, 0.03002
    found = read(hits)
    assert (found.kind, found.names[-2:]) == ("hits", ["rs5", "rs7"])
    assert found.warnings[0].startswith("2 rows miss p = 5e-08")


def test_a_threshold_that_the_weakest_hit_belies_is_not_believed():
    hits = whole_study().filter(pl.col("P") <= 5e-8)
    with pytest.raises(InputError, match="stricter threshold than 1e-05"):
        read(hits, discovery_alpha=1e-5)
    assert read(hits, discovery_alpha=1e-5, input_kind="hits").fitted_alpha == 1e-5
    crowded = study_of(np.linspace(4.6, 4.9, 100))  # the gap is clear, but too small to matter
    assert read(crowded, discovery_alpha=1e-5).warnings == ()
    assert "stricter threshold than 5e-08" in read(hits.filter(pl.col("P") < 1e-12)).warnings[0]


def test_hits_padded_with_noise_are_not_fitted_beyond_their_threshold():
    found = read(whole_study().filter(~pl.col("P").is_between(5e-8, 1e-3)))
    assert (found.kind, found.fitted_alpha) == ("whole", 5e-8)


def test_a_table_of_neither_kind_needs_the_users_word():
    mixed = study_of([6, 7, 8, 9, 0.3, 1, 2.2, 3])
    with pytest.raises(InputError, match="neither a whole study nor a table of hits"):
        read(mixed)
    assert read(mixed, input_kind="whole").fitted_alpha == 1e-5
    assert read(mixed, input_kind="hits").fitted_alpha == 5e-8
    chosen_elsewhere = read(mixed, discovery_alpha=1, leads=True)
    assert len(chosen_elsewhere.beta) == 8
    assert not chosen_elsewhere.are_regional_best


def test_a_whole_study_is_not_a_list_of_leads():
    study = whole_study()
    with pytest.raises(InputError, match="hardly all leads"):
        read(study, leads=True)
    found = read(study.drop("CHR", "BP"), leads=True, input_kind="whole")
    assert len(found.z) == (study["P"] <= 1e-5).sum()
    assert not found.are_regional_best
    assert "within 250 kb" in read(study_of([6, 7] * 33, spacing=1000), leads=True).warnings[0]


@pytest.mark.parametrize("rows", [0, 3, 3000])
def test_a_study_without_hits_has_no_leads(rows, tmp_path):
    study = study_of(np.random.default_rng(0).normal(size=3000))[:rows]
    found = read(saved(study, tmp_path / "study.tsv"), freq_file=study_of([1]))
    assert (len(found.z), len(found.beta), len(found.freq), found.rows.size, found.names) == (0, 0, 0, 0, [])


def test_z_is_that_of_a_corrected_test():
    study = whole_study(spacing=1_000_000)
    study[0, "BETA"], study[0, "P"] = 0.07, 1e-3
    study[1, "BETA"], study[1, "P"] = 0.045, 1.234e-9
    found = read(study)
    assert found.names[0] == "rs1"
    assert found.se[0] == pytest.approx(0.045 / stats.norm.isf(1.234e-9 / 2))
    assert read(study, z_from="se").names[0] == "rs0"
    with pytest.raises(InputError, match="say which is right"):
        read(study.with_columns(SE=3 * SE))


def test_p_values_that_cannot_be_the_effects_own_are_not_trusted_in_silence():
    study = whole_study()
    with pytest.raises(InputError, match="say which is right"):
        read(study.with_columns(P=0.5))
    assert "makes significant" in read(study.with_columns(pl.col("P").clip(1e-4))).warnings[0]
    clipped = study_of([6, 7, 9, 60]).with_columns(pl.col("P").clip(2.2e-291))
    assert read(clipped).z == pytest.approx([6, 7, 9, 60])


def test_a_p_value_at_the_threshold_reaches_it():
    study = whole_study(spacing=1_000_000)
    study[0, "BETA"], study[0, "P"] = 0.0544, 5e-8
    assert read(study).names[0] == "rs0"


def test_a_vcf_gives_its_p_values(tmp_path):
    path = tmp_path / "study.vcf"
    path.write_text(
        "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\tstudy\n"
        "1\t100\t.\tG\tA\t.\tPASS\t.\tES:SE:LP:AF\t-0.016:0.003:8.7049:0.3\n"
    )
    found = read(path)
    assert found.z == pytest.approx([-6], abs=1e-3)
    assert found.names == ["1:100"]


def test_a_leads_own_cells_are_kept_as_they_were(tmp_path):
    path = tmp_path / "hits.csv"
    path.write_text(
        'SNP;CHR;BP;EAF;BETA;SE;GENE\nrs1;1;5;0,3;0,07;0,01;"A;\tB"\nrs2;1\nrs3;2;5;0,2;0,08;0,01;\n'
    )
    found = read(path)
    assert [found.rows.line(row) for row in range(2)] == [
        "rs1\t1\t5\t0,3\t0,07\t0,01\tA; B",
        "rs3\t2\t5\t0,2\t0,08\t0,01\t",
    ]
    assert found.freq == pytest.approx([0.3, 0.2])
    assert "too few or too many cells" in found.warnings[0]


def test_odds_ratios_and_derived_errors():
    study = whole_study()
    found = read(study.with_columns(OR=pl.col("BETA").exp()).drop("BETA", "SE"), BINARY)
    expected = read(study, BINARY)
    assert found.beta == pytest.approx(expected.beta)
    assert found.se == pytest.approx(SE)
    with pytest.raises(InputError, match="ratios and not betas"):
        read(study.with_columns(pl.col("BETA").exp()), BINARY)
    with pytest.raises(InputError, match="Z alone does not give an effect's size"):
        read(study.with_columns(Z=pl.col("BETA") / SE).drop("BETA", "SE"))


def test_only_the_variants_own_rows_can_lead():
    own = study_of([6, 7, 8]).with_columns(TEST=pl.lit("ADD"))
    others = [study_of([20] * 3).with_columns(TEST=pl.lit(name)) for name in ("AGE", "DOM")]
    assert read(pl.concat([own, *others])).z == pytest.approx([6, 7, 8])


def test_a_linear_models_effects_are_rescaled_by_the_discovery_studys_cases():
    hits = study_of([6, 7, 8])
    with pytest.raises(InputError, match="discovery_case_fraction"):
        read(hits, BINARY, effect_scale="linear")
    stated = read(hits, BINARY, effect_scale="linear", discovery_case_fraction=0.2)
    counted = read(hits.with_columns(N_CASES=200, N_CONTROLS=800), BINARY, effect_scale="linear")
    for found in (stated, counted):
        assert found.beta == pytest.approx([0.375, 0.4375, 0.5])
        assert found.se == pytest.approx(0.0625)
    with pytest.raises(InputError, match="different scales"):
        read(hits.with_columns(N_CASES=200, N_CONTROLS=800))


def test_frequencies_come_from_the_new_studys_panel():
    hits = study_of([6, 7, 8])
    panel = pl.DataFrame({"SNP": ["rs0", "rs1"], "EA": ["A", "G"], "NEA": ["G", "A"], "EAF": [0.25, 0.4]})
    found = read(hits, freq_file=panel)
    assert found.freq == pytest.approx([0.25, 0.6, np.nan], nan_ok=True)
    assert (found.status.tolist(), found.freq_of) == (["ok", "ok", "not_in_freq_file"], "population")
    with pytest.raises(InputError, match="no frequency column"):
        read(hits.drop("EAF"))

    cohorts = [gp.Cohort(design=QUANTITATIVE, n=1000, population=name) for name in ("EUR", "AFR")]
    panels = {"EUR": panel, "AFR": panel.with_columns(EAF=0.1)}
    found = read(hits, gp.MetaAnalysis(cohorts=cohorts), freq_file=panels)
    assert found.population_freqs["AFR"] == pytest.approx([0.1, 0.9, np.nan], nan_ok=True)
    assert found.freq[:2] == pytest.approx([0.175, 0.75])
