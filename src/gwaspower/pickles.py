"""Keeps pickles loading as the code moves.

A pickle names the module of each class and function in it. New pickles of public functions and instances
name the package alone. Only a pickle of a class itself names the module that defines it, because
`inspect.getsource` needs that to be the class's `__module__`. So does a pickle of an error once Dask, which
pickles errors in its own way, has been imported.

So when a public class moves, add its old module to `_RELEASED_PATHS`.
"""

import copyreg
import inspect
import sys
from collections.abc import Callable, Mapping
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from types import ModuleType
from typing import Any

# The modules that older pickles name, each with the public names that it held.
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


def name_the_package(public: Mapping[str, Any], new_instance: Callable[..., Any]) -> None:
    """Make pickles of the public functions, and of instances of the public classes, name only the package.

    `new_instance` is a function in the package itself. It makes a blank instance from its class's name.
    """

    def reduce(instance: Any) -> tuple[Any, ...]:
        arguments = instance.args if isinstance(instance, BaseException) else ()
        return new_instance, (type(instance).__name__, *arguments), instance.__getstate__()

    for value in public.values():
        if inspect.isclass(value):
            copyreg.pickle(value, reduce)
        elif callable(value):
            value.__module__ = "gwaspower"


def keep_released_paths(public: Mapping[str, Any]) -> None:
    """Make each old path lead to the public object of that name.

    A path that is still a real module, such as `gwaspower.questions`, must already have been imported.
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
    """Return the loaded module of this name, or else an empty package that stands in for it.

    A stand-in goes straight into `sys.modules`. Importing it would bind it in its package, where the
    module `scan` would replace the function.
    """
    if name not in sys.modules:
        _module(name.rpartition(".")[0])
        sys.modules[name] = module_from_spec(ModuleSpec(name, loader=None, is_package=True))
    return sys.modules[name]
