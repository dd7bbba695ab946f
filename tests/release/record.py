"""Records the installed gwaspower's interface, answers and pickles, through its public names alone.

With a released commit installed, `python -m tests.release.record FOLDER` makes that release's pins.
The tests make the same record of the present code and compare the two.
"""

import dataclasses
import inspect
import json
import pickle
import re
import shlex
import sys
import tempfile
import warnings
from contextlib import chdir, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np

import gwaspower as gp
from gwaspower import plots
from gwaspower.cli import main

from .. import genotype_files
from ..support import ROOT, parse_table

EXAMPLE = ROOT / "examples" / "simulated.tsv"
COMMANDS = ("scan", "power", "sample-size", "effect", "two-stage", "simulate", "assoc", "tdt", "formats")

_BINARY = "--prevalence 0.05 --covariate normal:effect=0.7"
_STAGES = "--prevalence 0.1 --stage1-case-share 0.5 --stage1-control-share 0.4 --marker-share 0.01"
_PLAN = "two-stage --freq 0.2 --relative-risk 1.5 --prevalence 0.1 --cases 1000 --controls 2000"
COMMAND_LINES = (
    f"power {_BINARY} --cases 3000 --controls 6000 --odds-ratio 1.25,1.3 --freq 0.2,0.3 --test lrt,score --r2 0.9",
    "power --n 9000 --case-fraction 0.3 --beta 0.3 --freq 0.2 --model dominant --coding additive --no-calibrated",
    f"power {_BINARY} --n 9000 --beta 0.4 --freq 0.2 --method semi-simulation --draws 200 --seed 1",
    f"power {_BINARY} --n 9000 --case-fraction 0.5 --beta 0.2 --freq 0.2 --freq-of controls --compare-analyses",
    "power --design quantitative --n 9000 --freq 0.2 --noncentrality 30 --trait-sd 2 --extra-terms 3 --bonferroni 1000",
    "power --design trios --n 2000 --freq 0.2 --odds-ratio 1.3 --test score --coding dominant --model additive-risk",
    f"power --design two-stage {_STAGES} --n 3000 --case-fraction 0.4 --freq 0.2 --relative-risk 1.4 --analysis replication",
    f"sample-size {_BINARY} --case-fraction 0.25 --odds-ratio 1.1 --freq 0.3 --power 0.5,0.9 --alpha 1e-6",
    f"sample-size {_BINARY} --odds-ratio 1.1 --freq 0.3",
    "sample-size --design quantitative --freq 0.3 --population-variance-share 0.001 --residual-sd 2",
    "sample-size --design trios --freq 0.3 --relative-risk 1.3",
    f"sample-size --design two-stage {_STAGES} --case-fraction 0.4 --freq 0.2 --beta 0.3",
    f"effect {_BINARY} --cases 30000 --controls 60000 --freq 0.2 --direction risk,protective",
    "effect --design quantitative --n 20000 --freq 0.1",
    "effect --design trios --n 2000 --freq 0.1",
    f"effect --design two-stage {_STAGES} --cases 2000 --controls 3000 --freq 0.2",
    "simulate --design trios --n 1200 --freq 0.2 --relative-risk 1.5 --seed 1 --replicates 200",
    f"{_PLAN} {_STAGES} --cost-ratio 10",
    f"{_PLAN} --cost-ratio 10 --budget 0.5 --equal-split",
    f"scan {{example}} {_BINARY} --cases 5000 --controls 20000 --odds-ratio 1.2",
    "scan {example} --case-fraction 0.2 --effect-from-file",
    "scan {example} --design quantitative --beta 0.05",
    "scan {example} --design trios --n 4000",
    f"scan {{example}} --design two-stage {_STAGES} --case-fraction 0.2 --relative-risk 1.2",
    "assoc --bfile study --prevalence 0.05",
    "assoc --bfile study --method logistic",
    "tdt --bfile trios",
    f"power {_BINARY} --cases 2000 --controls 90000 --odds-ratio 4 --freq 0.001 --test wald,spa,firth,firth-approx",
    f"power {_BINARY} --cases 3000 --controls 6000 --odds-ratio 1.3 --freq 0.2 --inheritance x,y,mitochondrial",
    f"power {_BINARY} --cases 3000 --controls 6000 --odds-ratio 1.3 --freq 0.2 --false-controls 0.05",
    f"power --design interaction {_BINARY} --cases 9000 --controls 9000 --odds-ratio 1.15 --freq 0.2",
    "power --design time-to-event --event-rate 0.3 --n 9000 --hazard-ratio 1.2 --freq 0.2",
    "scan {example} --cases 5000 --controls 20000 --prevalence 0.05 --odds-ratio 1.5 --test spa",
    "scan {example} --design time-to-event --event-rate 0.3 --hazard-ratio 1.2",
)


def designs():
    """Return examples of every design, covariate and method."""
    rng = np.random.default_rng(0)
    observed = gp.ObservedCovariates(rng.normal(size=(30, 2)), [0.3, -0.2])
    linked = [
        gp.NormalCovariate(0.5, mean=3, sd=2, gamma=0.2),
        gp.BinaryCovariate(0.4, frequency=0.3, on=[0.1]),
    ]
    sampled = {"prevalence": 0.05, "case_fraction": 0.3}
    stages = {"stage1_case_share": 0.5, "stage1_control_share": 0.3, "marker_share": 0.01}
    return {
        "cohort": gp.BinaryTrait(prevalence=0.2, covariates=[observed], test="score"),
        "linked": gp.BinaryTrait(**sampled, covariates=linked, test="lrt", model="dominant", coding="additive"),
        "by-row": gp.BinaryTrait(prevalence=0.05, case_fraction=[0.1, 0.3, 0.5], freq_of="sample"),
        "unadjusted": gp.BinaryTrait(**sampled, covariates=linked, analysis="unadjusted", calibrated=False),
        "genotypic": gp.BinaryTrait(**sampled, coding="genotypic"),
        "mpmle": gp.BinaryTrait(**sampled, covariates=[gp.NormalCovariate(1.0)], analysis="mpmle"),
        "semi-simulation": gp.BinaryTrait(**sampled, covariates=linked, method=gp.SemiSimulation(200, 1)),
        "representative": gp.BinaryTrait(**sampled, covariates=[observed], method=gp.RepresentativeDataset()),
        "quantitative": gp.QuantitativeTrait(residual_sd=3, covariates=[observed], extra_terms=2),
        "trait-sd": gp.QuantitativeTrait(trait_sd=4, covariates=linked, coding="genotypic"),
        "trios": gp.Trios(model="additive-risk", test="score"),
        "two-stage": gp.TwoStage(**sampled, **stages),
        "replication": gp.TwoStage(**sampled, **stages, analysis="replication", model="dominant"),
        "saddlepoint": gp.BinaryTrait(**sampled, covariates=linked[:1], test="spa"),
        "firth": gp.BinaryTrait(**sampled, test="firth", finite_sample=False),
        "wrong-labels": gp.BinaryTrait(**sampled, test="firth-approx", false_cases=0.1, false_controls=0.05),
        "x": gp.BinaryTrait(**sampled, inheritance=gp.XLinked(0.4, 1, 0.2)),
        "y": gp.BinaryTrait(**sampled, inheritance=gp.YLinked(0.4, 0.2)),
        "mitochondrial": gp.QuantitativeTrait(inheritance=gp.Mitochondrial()),
        "interaction": gp.Interaction(trait=gp.BinaryTrait(**sampled, covariates=linked[:1]), genetic_effect=0.1),
        "joint": gp.Interaction(trait=gp.QuantitativeTrait(covariates=linked[:1]), analysis="joint"),
        "time-to-event": gp.TimeToEvent(event_rate=0.3, censoring="fixed", test="wald"),
    }  # fmt: skip


def answers(design):
    """Return the design's answers to the three questions, for three variants."""
    freq = [0.02, 0.2, 0.6]
    return {
        "power": gp.power(design, freq, [0.7, 0.25, -0.3], 6000, r2=0.9).tolist(),
        "sample_size": gp.sample_size(design, freq, [0.9, 0.4, -0.5], alpha=1e-3).tolist(),
        "detectable_effect": gp.detectable_effect(design, freq, 6000, power=0.5).tolist(),
    }


def signatures():
    """Return each public name's parameters as [name, kind, default], and a class's public attributes."""
    named = {name: getattr(gp, name) for name in gp.__all__ if callable(getattr(gp, name))}
    named |= {f"plots.{name}": getattr(plots, name) for name in plots.__all__}
    found = {}
    for name, value in named.items():
        is_error = isinstance(value, type) and issubclass(value, Exception)
        parameters = [] if is_error else inspect.signature(value).parameters.values()
        found[name] = {
            "parameters": [
                [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
                for p in parameters
                if not p.name.startswith("_")
            ],
            "attributes": [a for a in dir(value) if dataclasses.is_dataclass(value) and a[0] != "_"],
        }
    return found


def _run(arguments):
    out = StringIO()
    with redirect_stdout(out), redirect_stderr(StringIO()) as err:
        try:
            main(arguments)
        except SystemExit as stop:
            code = stop.code
    assert not code, err.getvalue()
    return out.getvalue()


def options(command):
    """Return the flags that a command's help lists."""
    declarations = re.findall(r"^  (-\S+(?:(?:,| /) -\S+)?)", _run([command, "--help"]), re.MULTILINE)
    return sorted(re.findall(r"-[\w-]+", " ".join(declarations)))


def output(line):
    """Return the first rows of a command's table."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        genotype_files.case_control(Path(folder))
        genotype_files.trios(Path(folder))
        _run([word.format(example=EXAMPLE) for word in shlex.split(line)] + ["-o", "out.tsv"])
        return parse_table(Path("out.tsv").read_text(encoding="utf-8").splitlines())[:8]


def summary(design, **effect):
    # A summary names its files, and the pins must not depend on where the checkout is.
    with warnings.catch_warnings(), chdir(EXAMPLE.parent):
        warnings.simplefilter("ignore")
        return gp.scan_summary(EXAMPLE.name, design, **effect)


def summaries(made):
    """Return the data of some designs' scan summaries."""
    asked = {
        "linked": {"odds_ratio": 1.2},
        "cohort": {"effect_from_file": True},
        "quantitative": {"beta": gp.PopulationVarianceShare(0.001)},
        "trios": {},
        "two-stage": {"beta": 0.2},
        "saddlepoint": {"odds_ratio": 1.5},
        "time-to-event": {"beta": 0.2},
    }
    found = {name: summary(made[name], **effect).data for name, effect in asked.items()}
    return {
        name: data | {"assumptions": data["assumptions"] | {"source": ""}} for name, data in found.items()
    }


def other_objects(made):
    """Return all else that a user may have pickled: effects, results, an error and the functions."""
    genotypes = [0] * 64 + [1] * 32 + [2] * 4 + [0] * 36 + [1] * 48 + [2] * 16
    plan = {"prevalence": 0.1, "cases": 1000, "controls": 2000, "cost_ratio": 10}
    objects = {
        "PopulationVarianceShare": gp.PopulationVarianceShare([0.01, 0.02]),
        "ExpectedSampleRSquared": gp.ExpectedSampleRSquared(0.02),
        "Noncentrality": gp.Noncentrality(25),
        "EffectSizes": gp.effect_sizes(made["quantitative"], 0.3, 0.1, 5000),
        "Simulation": gp.simulate(made["trios"], 0.2, 0.4, 1200, replicates=100, seed=1),
        "TwoStageDetails": gp.two_stage_details(made["two-stage"], 0.2, 0.3, 5000),
        "TwoStageOptimum": gp.cheapest_two_stage(0.2, 0.4, **plan),
        "Association": gp.mpmle([0] * 100 + [1] * 100, genotypes, prevalence=0.01),
        "TransmissionTest": gp.tdt([1, 1, 1, 0], [1, 1, 1, 1], [0, 0, 0, 0]),
        "ScanSummary": summary(made["linked"], odds_ratio=1.2),
        "InputError": gp.InputError("freq is 2"),
    }
    objects["ScanSummary"].data["assumptions"]["source"] = ""
    return objects | {name: getattr(gp, name) for name in gp.__all__ if inspect.isfunction(getattr(gp, name))}


def record(folder):
    """Write all pins and pickles into the folder."""
    made = designs()
    pins = {
        "signatures": signatures(),
        "options": {command: options(command) for command in COMMANDS},
        "outputs": {line: output(line) for line in COMMAND_LINES},
        "answers": {name: answers(design) for name, design in made.items()},
        "summaries": summaries(made),
    }
    for name, pinned in pins.items():
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in pinned.items())
        (folder / f"{name}.json").write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
    # By now the designs have been used, and carry whatever they cache.
    (folder / "designs.pickle").write_bytes(pickle.dumps(made, 4))
    (folder / "others.pickle").write_bytes(pickle.dumps(other_objects(made), 4))


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
