"""Keeps pickles loading as the code moves.

A pickle names the module of each class in it. New ones name the package alone; those of release 0.1
name the modules in which things then lived.
"""

import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any

_RELEASED_PATHS = {
    "_errors": "InputError",
    "_scanning.summary": "ScanSummary",
    "_two_stage_details": "TwoStageDetails two_stage_details",
    "_two_stage_search": "TwoStageOptimum cheapest_two_stage most_powerful_two_stage",
    "association._mpmle": "Association mpmle",
    "association._tdt": "TransmissionTest tdt",
    "designs._covariates": "BinaryCovariate NormalCovariate ObservedCovariates",
    "designs._effects": "ExpectedSampleRSquared Noncentrality PopulationVarianceShare",
    "designs._exact": "Exact",
    "designs._methods": "LogisticStudy",
    "designs._row_methods": "RepresentativeDataset SemiSimulation",
    "designs.binary": "BinaryTrait",
    "designs.quantitative": "QuantitativeTrait",
    "designs.trios": "Trios",
    "designs.two_stage": "TwoStage",
    "questions": "EffectSizes detectable_effect effect_sizes monte_carlo_error power sample_size",
    "scan": "scan scan_summary",
    "simulation": "Simulation simulate",
    "simulation._simulate": "Simulation simulate",
}


class _Discarded:
    """Stands for a value that a design had cached when it was pickled, and drops on loading."""


def name_the_package(public: Mapping[str, Any]) -> None:
    for value in filter(callable, public.values()):
        value.__module__ = "gwaspower"


def keep_released_paths(public: Mapping[str, Any]) -> None:
    """Make each old path lead to the public object of that name.

    The old modules go straight into `sys.modules`. Importing them would bind each in its package,
    where the module `scan` would replace the function.
    """
    available = {**public, "LogisticStudy": _Discarded}
    for path, names in _RELEASED_PATHS.items():
        module = _module(f"gwaspower.{path}")
        for name in names.split():
            setattr(module, name, available[name])


def without_stored_defaults(state: Mapping[str, Any]) -> dict[str, Any]:
    """Return the state of an older `BinaryTrait`, less the defaults that it stored as if they were stated.

    Release 0.1.0 and commit bd7fe9c both stored the default `freq_of`. Only 0.1.0, which had no field
    `finite_sample`, stored the default `test`.
    """
    stated = dict(state)
    if state["freq_of"] == "population":
        del stated["freq_of"]
    if "finite_sample" not in state and state["test"] == "wald":
        del stated["test"]
    return stated


def _module(name: str) -> ModuleType:
    if name not in sys.modules:
        _module(name.rpartition(".")[0])
        sys.modules[name] = ModuleType(name)
    return sys.modules[name]
