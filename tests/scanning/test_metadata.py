"""A scan takes the sex, the build and the type of trait from what a file says of its study."""

import json

import pytest

import gwaspower as gp
from gwaspower.sumstats.chromosomes import build_named_in

from ..support import rows_of, write_table

STUDY = ("--design", "quantitative", "--beta", 0.06)
HEADER = (
    "chromosome base_pair_location effect_allele other_allele beta standard_error effect_allele_frequency"
)
SAMPLE = "samples:\n  - sample_size: 20000\n"
ON_X = "23 50000000"
IN_PAR1_OF_38_ONLY = "23 2750000"

# By the normal formula, with 20,000 people and a frequency of 0.3.
DIPLOID = pytest.approx(0.518, abs=2e-3)
HALF_MALE = pytest.approx(0.900, abs=2e-3)
ALL_MALE = pytest.approx(0.990, abs=2e-3)


@pytest.fixture
def study(tmp_path):
    def write(metadata, *places, name="study.tsv"):
        if metadata is not None:
            (tmp_path / f"{name}-meta.yaml").write_text(metadata)
        return write_table(tmp_path / name, HEADER, *(f"{place} G A 0.01 0.011 0.3" for place in places))

    return write


def powers(result):
    return [row["power"] for row in rows_of(result)]


@pytest.mark.parametrize(
    ("metadata", "power", "words"),
    [
        (f"sex: F\n{SAMPLE}", DIPLOID, "everyone female, as in"),
        (f"sex: M\n{SAMPLE}", ALL_MALE, "everyone male, as in"),
        (f"sex: combined\n{SAMPLE}", HALF_MALE, "half the people assumed"),
        (f"sex: [F, M]\n{SAMPLE}", HALF_MALE, "half the people assumed"),
        ("sex: F\nsamples: [{sample_size: 5000}, {sample_size: 15000}]", DIPLOID, "everyone female"),
        ("samples: [{sample_size: 5000, sex: F}, {sample_size: 15000, sex: M}]", HALF_MALE, "half the"),
        ("summaryStatisticsMetadata: {sampleSize: 20000, sex: F}", DIPLOID, "everyone female"),
    ],
)
def test_the_sex_of_a_study(cli, study, metadata, power, words):
    result = cli("scan", study(metadata, ON_X), *STUDY)
    assert powers(result) == [power]
    assert words in result.err


def test_what_the_user_states_comes_first(cli, study):
    path = study(f"sex: F\ngenome_assembly: GRCh38\n{SAMPLE}", ON_X, IN_PAR1_OF_38_ONLY)
    assert powers(cli("scan", path, *STUDY, "--male-share", 0.5, "--build", 37)) == [HALF_MALE] * 2
    design = gp.QuantitativeTrait(inheritance=gp.XLinked(1))
    assert gp.scan(path, design, beta=0.06)["power"].to_list() == [ALL_MALE, DIPLOID]


def test_y_in_a_study_of_one_sex(cli, study):
    of_males = cli("scan", study(f"sex: M\n{SAMPLE}", "24 10000000"), *STUDY)
    expected = gp.power(gp.QuantitativeTrait(inheritance=gp.YLinked(1)), 0.3, 0.06, 20_000)
    assert powers(of_males) == [pytest.approx(expected)]
    of_females = cli("scan", study(f"sex: F\n{SAMPLE}", "24 10000000"), *STUDY)
    assert powers(of_females) == [None]
    assert "says that everyone is female" in of_females.err


@pytest.mark.parametrize(
    ("line", "power"),
    [
        ("genome_assembly: GRCh38", DIPLOID),
        ("genomeAssembly: GRCh38.p13", DIPLOID),
        ("genome_assembly: 38", DIPLOID),
        ("genome_assembly: GRCh37", HALF_MALE),
    ],
)
def test_the_build_of_a_study(cli, study, line, power):
    result = cli("scan", study(f"{line}\n{SAMPLE}", IN_PAR1_OF_38_ONLY), *STUDY)
    assert powers(result) == [power]
    assert "the build is 3" in result.err
    assert "may lie in" not in result.err


@pytest.mark.parametrize(
    ("text", "build"),
    [
        ("HG19/GRCh37", "37"),
        ("file:///data/human_g1k_v37.fasta", "37"),
        ("hs37d5", "37"),
        ("Homo_sapiens_assembly38.fasta", "38"),
        ("GRCm38", None),
        ("NCBI36", None),
        ("hg19ToHg38", None),
    ],
)
def test_names_of_builds(text, build):
    assert build_named_in(text) == build


@pytest.mark.parametrize(
    ("lines", "power"),
    [
        (["##contig=<ID=1,length=248956422,assembly=GRCh38>"], DIPLOID),
        (["##contig=<ID=X,length=156040895>"], DIPLOID),
        (["##reference=file:///data/hg38.fa"], DIPLOID),
        (["##contig=<ID=X,length=155270560,assembly=HG19/GRCh37>"], HALF_MALE),
        (["##reference=hg38.fa", "##contig=<ID=X,length=155270560>"], HALF_MALE),
    ],
)
def test_the_build_of_a_vcf(cli, tmp_path, lines, power):
    table = "#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT T", "X 2750000 v A G . . . ES:SE:AF 0.01:0.011:0.3"
    path = tmp_path / "study.vcf"
    path.write_text(
        "\n".join(["##fileformat=VCFv4.2", *lines, *(row.replace(" ", "\t") for row in table), ""])
    )
    result = cli("scan", path, *STUDY, "--n", 20_000)
    assert powers(result) == [power]
    assert ("as in the header" in result.err) == (len(lines) == 1)


def test_each_file_has_its_own_sex_and_build(cli, study):
    expected = {
        study(f"sex: F\n{SAMPLE}", ON_X, name="women.tsv"): DIPLOID,
        study(f"sex: M\ngenome_assembly: GRCh37\n{SAMPLE}", IN_PAR1_OF_38_ONLY, name="men.tsv"): ALL_MALE,
        study(f"genome_assembly: GRCh38\n{SAMPLE}", IN_PAR1_OF_38_ONLY, name="tip.tsv"): DIPLOID,
        study(None, ON_X, name="unknown.tsv"): HALF_MALE,
    }
    for paths in (list(expected), list(reversed(expected))):
        assert powers(cli("scan", *paths, *STUDY, "--n", 20_000)) == [expected[path] for path in paths]


@pytest.mark.parametrize(
    ("metadata", "result"),
    [
        (f"{SAMPLE}    case_control_study: true", "fail"),
        ("samples: [{sample_size: 9000}, {sample_size: 11000, case_control_study: true}]", "fail"),
        ("samples: [{sample_size: 9000}, {sample_size: 11000, case_count: 500}]", "fail"),
        ("sampleSize: 20000\ncaseControlStudy: true", "fail"),
        (f"{SAMPLE}    case_control_study: false", "skipped"),
    ],
)
def test_a_case_control_study_in_any_file_is_of_a_binary_trait(cli, study, tmp_path, metadata, result):
    paths = study(SAMPLE, "1 1000", name="first.tsv"), study(metadata, "2 1000")
    cli("scan", *paths, *STUDY, "--summary", tmp_path / "summary.json")
    checks = json.loads((tmp_path / "summary.json").read_text())["verdict"]["checks"]
    (check,) = (check for check in checks if check["name"] == "trait_type")
    assert check["result"] == result
    if result == "fail":
        assert "study.tsv-meta.yaml says" in check["message"]
        assert "--design binary" in check["message"]


@pytest.mark.parametrize(
    "count",
    ["1" + "0" * 400, "1" + "0" * 5000, "1e400", ".inf", ".nan", "-5", "true", "[1]"],
    ids=lambda count: count[:5],
)
def test_an_impossible_count_leaves_the_metadata_unused(cli, study, count):
    result = cli("scan", study(f"sex: F\nsamples:\n- sample_size: {count}", ON_X), *STUDY, "--n", 20_000)
    assert powers(result) == [HALF_MALE]
    assert result.err.count("meta.yaml was not used") == 1
