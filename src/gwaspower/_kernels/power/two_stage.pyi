from ...array_types import Floats

def stage(
    in_cases: Floats, in_controls: Floats, difference: Floats, cases: Floats, controls: Floats
) -> Floats: ...
def joint_power(
    mean1: Floats,
    sd1: Floats,
    mean2: Floats,
    sd2: Floats,
    weight1: Floats,
    weight2: Floats,
    threshold1: Floats,
    threshold: Floats,
) -> Floats: ...
def joint_threshold(
    weight1: Floats, weight2: Floats, threshold1: Floats, alpha: Floats, one_stage: Floats
) -> Floats: ...
