"""Judges a scanned study from its statuses, sizes, frequencies and standard errors."""

from collections.abc import Mapping

import numpy as np

from ...arguments.messages import Message, all_of, message
from ...array_types import Floats, Json
from ..blocks.tally import FREQUENCY_EDGES
from ..plan.scan_plan import ScanPlan
from .error_ratios import LEAST_ROWS, Judged

_BIN_TOLERANCE = 1.5
_CHROMOSOME_TOLERANCE = 1.15
_LEAST_GROUP_ROWS = 50
_LEAST_COMPUTED_PROPORTION = 0.5
_LEAST_PEOPLE = 100
_ALIKE_ERRORS = 1.15  # from the tenth percentile to the ninetieth
_MORE_THAN_A_FEW_COPIES = 20

Finding = tuple[bool | None, str]
"""Whether a check passed, or None if it was skipped, and why."""


class Verdict:
    """`data` is the summary so far, and `untested` counts the monomorphic rows with no standard error."""

    def __init__(
        self, plan: ScanPlan, data: Json, judged: Judged, sample: Mapping[str, Floats], untested: int
    ) -> None:
        self._plan, self._data, self._judged, self._sample = plan, data, judged, sample
        self._errors, self._warnings = data["standard_errors"], list[str]()
        self._untested = untested

    def as_json(self) -> Json:
        findings = {
            "rows_computed": self._rows_computed(),
            "trait_type": self._trait_type(),
            "standard_errors": self._standard_errors(),
            "errors_by_frequency": self._errors_by_frequency(),
            "frequencies": self._frequencies(),
            "sample_size": self._sample_size(),
        }
        self._compare_chromosomes()
        checks = [
            {"name": name, "result": {None: "skipped", True: "pass", False: "fail"}[passed], "message": text}
            for name, (passed, text) in findings.items()
        ]
        return {
            "passed": all(c["result"] != "fail" for c in checks),
            "checks": checks,
            "warnings": self._warnings,
        }

    def _rows_computed(self) -> Finding:
        rows = self._data["rows"]
        variants = rows["total"] - rows["by_status"].get("not_variant_test", 0) - self._untested
        text = f"{rows['computed']:,} of {variants:,} variants could be computed"
        text += f", apart from {self._untested:,} monomorphic sites" * bool(self._untested)
        if rows["computed"] >= _LEAST_COMPUTED_PROPORTION * variants > 0:
            return True, text
        return False, f"{text}; the column power_status says what kept each row from it"

    def _trait_type(self) -> Finding:
        trait, conflict = self._plan.trait.type, self._plan.trait.conflict
        if trait is None:
            return None, "the layout does not show the type of trait"
        return conflict is None, conflict or f"the layout shows a {trait} trait"

    def _without_ratios(self) -> Finding:
        if self._plan.implied_sizes:
            return None, "the sizes come from the standard errors, which therefore cannot check them"
        return None, f"fewer than {LEAST_ROWS} rows have a standard error that can be compared"

    def _standard_errors(self) -> Finding:
        errors, ratio = self._errors, self._errors["median_ratio"]
        if ratio is None:
            return self._without_ratios()
        text = f"reported standard errors are {ratio:.3g} times the expected ones"
        if errors["implied_n"] is not None:
            text += f", as if N were {errors['implied_n']:,.0f}"
        if errors["likely_cause"]:
            if self._judged.is_sound(ratio):
                text += f", and above {errors['tenth_percentile_ratio']:.3g} times even in nine rows of ten"
            return False, Message(text, "; ", errors["advice"])
        if not self._judged.is_usual(ratio):
            causes = (
                "too high. N may be overstated, or imputation quality or covariates left out"
                if ratio > 1
                else "too low. N may be understated, or covariates or a mixed model explain part of the trait"
            )
            advice = "{text}, so the power is likely {causes}; {@n_from_se} allows for all of these"
            self._warnings.append(message(advice, text=text, causes=causes))
        return True, text

    def _errors_by_frequency(self) -> Finding:
        if self._errors["median_ratio"] is None:
            return self._without_ratios()
        if self._judged.allowance != 1:
            return None, "with so few carriers, a ratio's standard error depends on their number"
        histograms, bins = self._judged.ratios, [slice(i, i + 1) for i in range(len(FREQUENCY_EDGES) - 1)]
        ratios = [histograms.quantile(one) or 1 for one in bins if histograms.count(one) >= _LEAST_GROUP_ROWS]
        if len(ratios) < 2:
            return None, "too few rows in all but one frequency bin"
        text = f"the ratio runs from {min(ratios):.3g} to {max(ratios):.3g} over frequency bins"
        if max(ratios) / min(ratios) <= _BIN_TOLERANCE:
            return True, text
        advice = (
            "{text}; the frequencies or the imputation quality are likely not this study's, so join its own "
            "with {@freq_file}, or give {@n_from_se}"
        )
        return False, message(advice, text=text)

    def _frequencies(self) -> Finding:
        """A placeholder shows as one frequency in many rows. Singletons share theirs too, but are rare."""
        sample, rows = self._sample, len(self._sample["freq"])
        if rows < LEAST_ROWS:
            return None, f"fewer than {LEAST_ROWS} computed rows have a frequency"
        minor = np.minimum(sample["freq"], 1 - sample["freq"]).round(9)
        values, counts = np.unique(minor, return_counts=True)
        value, most, next_most = values[counts.argmax()], counts.max(), np.sort([0, *counts])[-2]
        same = minor == value
        is_rare = value < 0.05 and 2 * value * np.median(sample["n"][same]) < _MORE_THAN_A_FEW_COPIES
        is_most = most >= max(rows / 2, LEAST_ROWS)
        if is_rare or not (is_most or most >= max(rows / 10, 5 * next_most, 20)):
            return True, "no frequency looks like a placeholder"
        text = message(
            "{proportion:.0%} of the rows have a minor allele frequency of exactly {value:g}, which looks "
            "like a placeholder; join the study's own with {@freq_file}{other}",
            proportion=most / rows,
            value=value,
            other="" if self._plan.implied_sizes else message(", or give {@n_from_se}"),
        )
        ratios = (sample["se"] / sample["expected_se"])[same]
        ratios = ratios[(ratios > 0) & (ratios < np.inf)]
        # Rows that truly share a frequency, such as one variant's, have standard errors that agree.
        are_alike = len(ratios) >= LEAST_ROWS and np.divide(*np.quantile(ratios, [0.9, 0.1])) < _ALIKE_ERRORS
        if is_most and not are_alike and not self._plan.implied_sizes:
            return False, text
        self._warnings.append(text)
        return True, f"many rows have the frequency {value:g}; see the warning"

    def _sample_size(self) -> Finding:
        n = self._data["assumptions"]["median_n"]
        if n is None or not self._plan.sizes.are_by_row:
            return None, "no size was read from the rows"
        is_confirmed = self._errors["median_ratio"] is not None and self._errors["likely_cause"] is None
        text = f"the median N is {n:,.0f}"
        if n >= _LEAST_PEOPLE or is_confirmed:
            return True, text
        advice = (
            "{text}, which looks like a number of studies rather than of people; name another column with "
            "{@n_column}, or give {@n} or {@n_from_se}"
        )
        return False, message(advice, text=text)

    def _compare_chromosomes(self) -> None:
        ratios = {
            each["name"]: each["median_se_ratio"]
            for each in self._data["chromosomes"]
            if each["se_rows"] >= _LEAST_GROUP_ROWS
        }
        autosomal = [ratio for name, ratio in ratios.items() if name.isdigit()]
        usual = float(np.median(autosomal)) if autosomal else np.nan
        odd = {
            name: r for name, r in ratios.items() if abs(np.log(r / usual)) > np.log(_CHROMOSOME_TOLERANCE)
        }
        if odd:
            sexes = all_of(["male_dose", "male_share"])
            self._warnings.append(
                message(
                    "reported over expected standard errors are {usual:.3g} on most autosomes but {odd}; "
                    "check the sample size there{sexes}",
                    usual=usual,
                    odd=", ".join(f"{ratio:.3g} on chromosome {name}" for name, ratio in odd.items()),
                    sexes=Message(", and ", sexes) if odd.keys() & {"X", "Y"} else "",
                )
            )
