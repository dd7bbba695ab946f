"""The price of power by counts, over every question, test, kind of sizes and length of input.

Each cell is a new process on one thread. Its time is over that of the formula on 10 million variants, for
each 300,000 rows of `power` or 100,000 of a search, or part of that many.
`python -m benchmarks.bench_worst_case` prints every cell.
"""

import json
import resource
import sys
from itertools import product
from math import ceil
from typing import NamedTuple

import gwaspower as gp

from . import data
from .bench_biobank import formula_seconds
from .measure import DATA, GWASPOWER, peak_megabytes, printed_by, run, seconds, unit

ROWS_PER_UNIT = {"power": 300_000, "sample_size": 100_000, "detectable_effect": 100_000}
TESTS = "wald", "lrt", "score", "spa", "firth", "firth-approx"
SIZES = {
    "one study": lambda rows: data.one_study(rows, 6000, 394_000),
    "quality by row": lambda rows: data.one_study(rows, 6000, 394_000, lowest_quality=0.3),
    "wide": data.wide_sizes,
    "cohort of 100 cases": lambda rows: data.one_study(rows, 100, 399_900),
}


class Cell(NamedTuple):
    question: str
    test: str
    covariates: int
    sizes: str
    rows: int

    def seconds_here(self):
        freq, beta, r2, cases, controls = SIZES[self.sizes](self.rows)
        n = cases + controls
        if self.sizes.startswith("cohort"):
            sampling = {"prevalence": cases[0] / n[0]}
        else:
            sampling = {"prevalence": 0.02, "case_fraction": cases / n}
        design = gp.BinaryTrait(**sampling, covariates=data.COVARIATES[: self.covariates], test=self.test)
        arguments = {"power": (beta, n), "sample_size": (beta,), "detectable_effect": (n,)}[self.question]
        return seconds(lambda: getattr(gp, self.question)(design, freq, *arguments, r2=r2, threads=1))

    def measure(self, formula):
        """Return its price and its peak memory in MB, from a new process."""
        taken, megabytes = json.loads(printed_by("-m", __spec__.name, json.dumps(self)))
        return taken / formula / ceil(self.rows / ROWS_PER_UNIT[self.question]), megabytes


def every_cell():
    """Yield each cell with its price and memory. The formula is timed anew for each question and test."""
    for question, test in product(ROWS_PER_UNIT, TESTS):
        formula = min(formula_seconds() for _ in range(2))
        lengths = [2000, ROWS_PER_UNIT[question]]
        if test in ("wald", "firth"):  # these have the dearest sums and the dearest tables
            lengths.append(10**6)
        for rest in product((0, 1), SIZES, lengths):
            cell = Cell(question, test, *rest)
            yield cell, *cell.measure(formula)


class WorstCell:
    timeout = 3600

    def setup_cache(self):
        return [(price, megabytes) for _, price, megabytes in every_cell()]

    @unit("times the formula")
    def track_time(self, cells):
        return max(price for price, _ in cells)

    @unit("MB")
    def track_memory(self, cells):
        return max(megabytes for _, megabytes in cells)


class FewCasesByRow:
    """A whole scan of 200,000 rows, which asks all three questions."""

    params = "wald", "spa"

    def _command(self, test):
        study = "--prevalence", 0.05, "--odds-ratio", 1.2, "--test", test
        return *GWASPOWER, "scan", data.few_cases_by_row(), *study, "-o", DATA / "scanned.tsv.gz"

    @unit("times the formula")
    def track_time(self, test):
        command = self._command(test)
        return min(seconds(lambda: run(*command)) for _ in range(2)) / formula_seconds()

    @unit("MB")
    def track_memory(self, test):
        return peak_megabytes(*self._command(test))


if __name__ == "__main__" and sys.argv[1:]:
    taken = Cell(*json.loads(sys.argv[1])).seconds_here()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(json.dumps([taken, peak]))
elif __name__ == "__main__":
    for cell, price, megabytes in every_cell():
        print(*cell, f"{price:.2f}", f"{megabytes:.0f} MB", sep="\t", flush=True)
