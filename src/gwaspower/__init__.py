"""Statistical power in genetic association studies.

The public interface is the names in `__all__` and the module `gwaspower.plots`.
"""

from ._errors import InputError
from ._scanning.summary import ScanSummary
from ._two_stage_details import TwoStageDetails, two_stage_details
from ._two_stage_search import TwoStageOptimum, cheapest_two_stage, most_powerful_two_stage
from ._version import __version__
from .association import Association, TransmissionTest, mpmle, tdt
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
from .scan import scan, scan_summary
from .simulation import Simulation, simulate

__all__ = [
    "Association",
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
    "ScanSummary",
    "SemiSimulation",
    "Simulation",
    "TransmissionTest",
    "Trios",
    "TwoStage",
    "TwoStageDetails",
    "TwoStageOptimum",
    "__version__",
    "cheapest_two_stage",
    "detectable_effect",
    "effect_sizes",
    "monte_carlo_error",
    "most_powerful_two_stage",
    "mpmle",
    "power",
    "sample_size",
    "scan",
    "scan_summary",
    "simulate",
    "tdt",
    "two_stage_details",
]
