"""A table of cohorts gives the meta-analysis that would be written out by hand."""

import polars as pl
import pytest

import gwaspower as gp


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        path = tmp_path / "cohorts.txt"
        path.write_text(text, encoding="utf-8")
        return gp.MetaAnalysis.from_table(path, **options)

    return read_text


def case_control(name, cases, controls, prevalence=0.02, **fields):
    n = cases + controls
    return gp.Cohort(
        design=gp.BinaryTrait(prevalence=prevalence, case_fraction=cases / n, **fields), n=n, name=name
    )


TWO = gp.MetaAnalysis(cohorts=[case_control("Z", 1200, 3400), case_control("All of Us", 500, 12_000)])


@pytest.mark.parametrize(
    "text",
    [
        "name\tcases\tcontrols\nZ\t1200\t3400\nAll of Us\t500\t12000\n",
        'Study,No. of cases,N (controls),Country\nZ,"1,200","3,400",UK\nAll of Us,500,"12,000",US\n',
        "Cohort;nCases;NCONTROLS\nZ;1.200;3.400\nAll of Us;500;12.000\n",
        "Cohort\tN_total\tN_case\nZ\t4 600\t1 200\nAll of Us\t12.5k\t500\n",
        "Study\tCases/Controls\nZ\t1,200 / 3,400*\nAll of Us\t500/12,000\n",
        "Study\tN\tCases, n (%)\nZ\t4600\t1,200 (26.1)\nAll of Us\t12500\t500 (4%)\n",
        "name,cases,controls\nZ,1200,3400\nStage 1 total,1200,3400\nAll of Us,500,12000\nTotal (both),1700,15400\n",
        "Consortium member\tSample size\tControls\nZ\t4600\t3400\nAll of Us\t12500\t12000\n",
        "Table 1. Cases and controls\n\nname,cases,controls\nZ,1200,3400\n\nAll of Us,500,12000\nTotal,1700,15400\n",
        "name,cases,controls\nZ,1200,3400\nAll of Us,500,12000\n,1700,15400\n,,\n",
        "No.,name,cases,controls\n1,Z,1200,3400\n2,All of Us,500,12000\n,Combined,1700,15400\n",
    ],
)
def test_ways_of_keeping_one_table(read, text):
    assert read(text, prevalence=0.02) == TWO


def test_a_data_frame():
    frame = pl.DataFrame({"name": ["Z", "All of Us"], "cases": [1200, 500], "controls": [3400.0, 12000.0]})
    assert gp.MetaAnalysis.from_table(frame, prevalence=0.02) == TWO


def test_cells_replace_the_options(read):
    text = "name,cases,controls,Prevalence (%),Test,INFO,Ancestry\nA,10,30,5,Firth approx,0.9,EUR\nB,20,20,,,,eur\n"
    meta = read(
        text, prevalence=0.02, test="spa", standard_errors="at-null", analysis="random", heterogeneity=0.1
    )
    shared = {"n": 40, "population": "EUR", "standard_errors": "at-null"}
    first = gp.BinaryTrait(prevalence=0.05, case_fraction=0.25, test="firth-approx")
    second = gp.BinaryTrait(prevalence=0.02, case_fraction=0.5, test="spa")
    cohorts = [
        gp.Cohort(design=first, name="A", r2=0.9, **shared),
        gp.Cohort(design=second, name="B", **shared),
    ]
    assert meta == gp.MetaAnalysis(cohorts=cohorts, analysis="random", heterogeneity=0.1)


@pytest.mark.parametrize(
    ("text", "options", "design"),
    [
        ("n\n1000\n", {}, gp.QuantitativeTrait()),
        ("n,SD\n1000,4\n", {"residual_sd": 2}, gp.QuantitativeTrait(trait_sd=4)),
        ("cases,controls\n100,900\n", {"design": "quantitative"}, gp.QuantitativeTrait()),
        ("cases,controls\n100,900\n", {}, gp.BinaryTrait(prevalence=0.1)),
        ("n\n1000\n", {"prevalence": 0.1}, gp.BinaryTrait(prevalence=0.1)),
        (
            "n\n1000\n",
            {"prevalence": 0.1, "case_fraction": 0.5},
            gp.BinaryTrait(prevalence=0.1, case_fraction=0.5),
        ),
        (
            "n,cases\n1000,100\n",
            {"analysis": "unadjusted"},
            gp.BinaryTrait(prevalence=0.1, analysis="unadjusted"),
        ),
        ("n,events\n1000,100\n", {"event_rate": 0.5}, gp.TimeToEvent(event_rate=0.1)),
        ("n,events\n1000,1000\n", {}, gp.TimeToEvent(event_rate=1)),
        ("n,event rate\n1000,10%\n", {}, gp.TimeToEvent(event_rate=0.1)),
        ("n,cases\n1000,100\n", {"censoring": "fixed"}, gp.TimeToEvent(event_rate=0.1, censoring="fixed")),
    ],
)
def test_the_columns_and_the_options_choose_the_design(read, text, options, design):
    assert read(text, **options).cohorts == (gp.Cohort(design=design, n=1000),)


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("B,many,10,,", "cases is 'many'; it must be a whole number"),
        ("B,1.5,10,,", "cases is '1.5'"),
        ("B,0,10,,", "it has 0 cases among 10 people"),
        ("B,10,,,", "it has no size"),
        ("B,,,,", "it has no size"),
        ("B,10,10,30,", "n is 30, but it has 10 cases and 10 controls"),
        ("B,10,10,,saige", "test is 'saige'; choose one of"),
        ("B,1,200,3,400,4600,wald", "it does not have the header's 5 cells"),
    ],
)
def test_a_bad_row_is_named_with_its_line(read, row, complaint):
    with pytest.raises(gp.InputError, match=rf"B \(line 6 of .*cohorts.txt\): {complaint}"):
        read(f"Our studies\nname,cases,controls,n,test\nA,10,10,20,wald\n\nC,10,10,20,wald\n{row}\n")


@pytest.mark.parametrize(
    ("text", "options", "complaint"),
    [
        ("name,Neff\nA,100\n", {}, "does not give the cohorts' sizes.*name, Neff"),
        ("name,n\n", {}, "no cohorts"),
        ("ID,ALLELE1,N\nrs1,A,1000\n", {}, "is a table of variants"),
        ("name,n\nA,10\nB,20\nTotal (2 cohorts),31\n", {}, "line 4 .* is named as a total"),
        ("name,n,sd\nA,10,5\nB,20,\n", {}, "line 3 .* has no standard deviation"),
        ("cases,N cases,n\n1,1,5\n", {}, "two columns for cases"),
        ("name,n,cases\nA,100,10\nB,100,\n", {}, r"B \(line 3 .* does not count its cases"),
        ("n\n100\n", {"design": "trios"}, "trios studies cannot be the cohorts"),
        ("n\n100\n", {"analysis": "mixed"}, "choose one of fixed, random"),
        ("n\n100\n", {"alpha": 0.05}, "alpha is not an option of a table of cohorts"),
        ("n,cases\n100,10\n", {"trait_sd": 2}, "trait_sd does not belong to the binary design"),
    ],
)
def test_refusals(read, text, options, complaint):
    with pytest.raises(gp.InputError, match=complaint):
        read(text, **options)


@pytest.mark.parametrize(
    ("last", "warning"),
    [
        ("Total,900", "not the sum of the cohorts"),
        ("Source: our own counts", "is a note"),
        ("Mean,150", "is a note"),
    ],
)
def test_a_doubtful_row_is_left_out_with_a_warning(read, last, warning):
    with pytest.warns(gp.GwaspowerWarning, match=warning):
        assert read(f"name,n\nA,100\nB,200\n{last}\n").n == 300


def test_a_cohort_that_happens_to_be_the_sum_of_others_is_kept(read):
    assert read("name,n\nA,100\nB,200\nC,300\n").n == 600


def test_the_total_of_a_population_is_left_out(read):
    assert read("name,n,pop\nA,100,EUR\nB,250,AFR\nC,300,EUR\nAll Europeans,400,EUR\n").n == 650


@pytest.mark.parametrize(
    ("last", "warning"), [("Gesamt,330", "is the sum of the others"), ("B,220", "repeats")]
)
def test_a_row_that_may_count_people_twice_is_kept_with_a_warning(read, last, warning):
    with pytest.warns(gp.GwaspowerWarning, match=warning):
        assert len(read(f"name,n\nA,110\nB,220\n{last}\n").cohorts) == 3
