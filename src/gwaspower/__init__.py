"""Statistical power in genetic association studies.

The public interface is the names in `__all__` and the module `gwaspower.plots`. Every other
module is internal, whatever its name.
"""

from . import interrupts, pickles  # noqa: F401, as importing `interrupts` first is its use
from .association import Association, TransmissionTest, mpmle, tdt
from .designs.binary.design import BinaryTrait
from .designs.binary.exact import Exact
from .designs.binary.monte_carlo import monte_carlo_error
from .designs.binary.row_methods import RepresentativeDataset, SemiSimulation
from .designs.interaction.design import Interaction
from .designs.meta_analysis.cohort import Cohort
from .designs.meta_analysis.design import MetaAnalysis
from .designs.quantitative.design import QuantitativeTrait
from .designs.quantitative.effect_sizes import EffectSizes, effect_sizes
from .designs.quantitative.effects import ExpectedSampleRSquared, Noncentrality, PopulationVarianceShare
from .designs.time_to_event.design import TimeToEvent
from .designs.trios.design import Trios
from .designs.two_stage.design import TwoStage
from .designs.two_stage.details import TwoStageDetails, two_stage_details
from .designs.two_stage.search import TwoStageOptimum, cheapest_two_stage, most_powerful_two_stage
from .exceptions import ConvergenceError, GwaspowerWarning, InputError
from .population.covariates import BinaryCovariate, NormalCovariate, ObservedCovariates
from .population.inheritance import Mitochondrial, XLinked, YLinked
from .questions.public import detectable_effect, power, sample_size
from .questions.simulation import Simulation, simulate
from .replication.public import Replication, replication_power
from .scanning.public import scan, scan_summary
from .scanning.results.summary import ScanSummary
from .version import __version__

__all__ = [
    "Association",
    "BinaryCovariate",
    "BinaryTrait",
    "Cohort",
    "ConvergenceError",
    "EffectSizes",
    "Exact",
    "ExpectedSampleRSquared",
    "GwaspowerWarning",
    "InputError",
    "Interaction",
    "MetaAnalysis",
    "Mitochondrial",
    "Noncentrality",
    "NormalCovariate",
    "ObservedCovariates",
    "PopulationVarianceShare",
    "QuantitativeTrait",
    "Replication",
    "RepresentativeDataset",
    "ScanSummary",
    "SemiSimulation",
    "Simulation",
    "TimeToEvent",
    "TransmissionTest",
    "Trios",
    "TwoStage",
    "TwoStageDetails",
    "TwoStageOptimum",
    "XLinked",
    "YLinked",
    "__version__",
    "cheapest_two_stage",
    "detectable_effect",
    "effect_sizes",
    "monte_carlo_error",
    "most_powerful_two_stage",
    "mpmle",
    "power",
    "replication_power",
    "sample_size",
    "scan",
    "scan_summary",
    "simulate",
    "tdt",
    "two_stage_details",
]

_public = {name: globals()[name] for name in __all__}


def _new_instance(class_name: str, *arguments: object) -> object:
    """Return a blank instance of a public class for a pickle to fill. Pickles name this, so it must stay."""
    kind = _public[class_name]
    return kind.__new__(kind, *arguments)


pickles.name_the_package(_public, _new_instance)
pickles.keep_released_paths(_public)
