from ...array_types import Floats, Indices

def intercepts(
    bounds: Indices,
    weight: Floats,
    offset: Floats,
    genotype_mass: Floats,
    genotype_effect: Floats,
    prevalence: Floats,
) -> tuple[Floats, Floats, Floats]: ...
def statistics(
    bounds: Indices,
    weight: Floats,
    offset: Floats,
    covariates: Floats,
    genotype_mass: Floats,
    genotype_effect: Floats,
    tested: Floats,
    prevalence: Floats,
    case_fraction: Floats,
    beta: Floats,
    test: str,
    fixed_counts: bool,
    is_true_model: bool,
    false_cases: float,
    false_controls: float,
) -> Floats: ...
def statistic_of_fit(
    x: Floats,
    case: Floats,
    control: Floats,
    coef: Floats,
    information: Floats,
    df: int,
    test: str,
    fixed_counts: bool,
) -> tuple[float, float, float]: ...
