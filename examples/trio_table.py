"""Print Table 2 of Neumann et al. (2014): trios needed for a power of 0.8 at α = 5e-8."""

from itertools import product
from math import log

import gwaspower as gp

TESTS = list(product(("additive-risk", "dominant", "recessive"), ("wald", "score")))
# The paper uses large-sample theory throughout. For this table, the default gives the same sizes.
DESIGNS = [gp.Trios(model=model, test=test, finite_sample=False) for model, test in TESTS]

print("relative_risk", "freq", *(f"{model}:{test}" for model, test in TESTS), sep="\t")
for risk, freq in product((1.05, 1.2, 1.3, 1.4, 1.5), (0.01, 0.1, 0.2, 0.5)):
    sizes = [gp.sample_size(design, freq, log(risk)) for design in DESIGNS]
    print(risk, freq, *map(int, sizes), sep="\t")
