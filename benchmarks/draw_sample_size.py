"""Draw run time against sample size. From the repository's root: python -m benchmarks.draw_sample_size"""

import numpy as np
from matplotlib.figure import Figure

from .bench_methods import METHODS, SIZES, seconds_for

if __name__ == "__main__":
    figure = Figure(figsize=(10, 4), layout="constrained")
    for ax, covariates in zip(figure.subplots(1, 2, sharey=True), (0, 2), strict=True):
        times = {method: np.array([seconds_for(method, covariates, n) for n in SIZES]) for method in METHODS}
        for method, seconds in times.items():
            ax.loglog(SIZES, seconds, "o-", label=method + ", 1,000 replicates" * (method == "simulation"))
        ax.set(xlabel="People", title=f"{covariates} covariates")
        ax.grid(alpha=0.3)
        gap = np.log(times["representative dataset"] / np.median(times["semi-simulation"]))
        crossing = np.exp(np.interp(0, gap, np.log(SIZES)))
        print(f"{covariates} covariates: the published methods cross at n = {crossing:,.0f}")
    figure.axes[0].set_ylabel("Seconds for one power")
    figure.axes[0].legend(fontsize="small")
    figure.savefig("docs/images/sample-size.png", dpi=100)
