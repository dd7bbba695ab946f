"""Statistical power in genetic association studies.

The public interface is the names in `__all__` and the module `gwaspower.plots`.
"""

from ._errors import InputError
from ._two_stage_details import TwoStageDetails, two_stage_details
from ._two_stage_search import TwoStageOptimum, cheapest_two_stage, most_powerful_two_stage
from .designs._covariates import BinaryCovariate, NormalCovariate, ObservedCovariates
from .designs._effects import ExpectedSampleRSquared, Noncentrality, PopulationVarianceShare
from .designs._exact import Exact
from .designs._row_methods import RepresentativeDataset, SemiSimulation
from .designs.binary import BinaryTrait
from .designs.quantitative import QuantitativeTrait
from .designs.trios import Trios
from .designs.two_stage import TwoStage
from .questions import (
    EffectSizes,
    detectable_effect,
    effect_sizes,
    monte_carlo_error,
    power,
    sample_size,
)
from .simulation import Simulation, simulate

__version__ = "0.1.0"

__all__ = [
    "BinaryCovariate",
    "BinaryTrait",
    "EffectSizes",
    "Exact",
    "ExpectedSampleRSquared",
    "InputError",
    "Noncentrality",
    "NormalCovariate",
    "ObservedCovariates",
    "PopulationVarianceShare",
    "QuantitativeTrait",
    "RepresentativeDataset",
    "SemiSimulation",
    "Simulation",
    "Trios",
    "TwoStage",
    "TwoStageDetails",
    "TwoStageOptimum",
    "cheapest_two_stage",
    "detectable_effect",
    "effect_sizes",
    "monte_carlo_error",
    "most_powerful_two_stage",
    "power",
    "sample_size",
    "simulate",
    "two_stage_details",
]
