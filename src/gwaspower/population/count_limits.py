"""The limits that an association program puts on a variant's minor allele count, as designs take them.

A limit of None was not stated, so a scan may take it from its file. Anywhere else it is off, as 0 is.
See "The programs' limits" in docs/binary.md.
"""

from typing import NamedTuple

from ..arguments.checks import check_count, invalid
from ..arguments.options import Option

MIN_MAC_OPTION = Option(
    int,
    "A sample with fewer copies of the minor allele finds nothing. By default there is no minimum, but a "
    "scan takes that of its file's program, which is 5 for REGENIE. 0 turns it off.",
)
EXACT_TEST_OPTION = Option(
    int,
    "With --test spa, a sample with up to this many copies of the minor allele gets SAIGE's exact test. By "
    "default none does, but a scan of SAIGE's own file takes 4. 0 turns it off.",
)

_HIGHEST = {
    "min_mac": 1000,  # well short of the 1,500 copies from which large-sample theory takes over
    "max_mac_for_exact": 20,  # the size of the arrays in `_kernels/counts/exact_tests.pyx`
}


def check_limit(name: str, value: object) -> int | None:
    """Return the limit of this name as an int, or None if it is not stated."""
    if value is None:
        return None
    limit = check_count(name, value, 0)
    if limit > _HIGHEST[name]:
        raise invalid(name, f"is {limit}; it must be from 0 to {_HIGHEST[name]}")
    return limit


class CountLimits(NamedTuple):
    """The limits of one study, each of which is 0 if it is off."""

    min_mac: int = 0
    """A sample with fewer copies of the minor allele is not tested."""
    max_mac_for_exact: int = 0
    """A sample with up to this many gets the exact test in place of the design's own."""

    @property
    def has_exact_test(self) -> bool:
        """Whether any sample gets the exact test."""
        return self.max_mac_for_exact >= max(self.min_mac, 1)

    @property
    def fewest_for_own_test(self) -> int:
        """The fewest copies that get the design's own test."""
        return self.max_mac_for_exact + 1 if self.has_exact_test else self.min_mac

    def sentences(self) -> list[str]:
        """Return a sentence for a methods section on each limit that is on."""
        sentences = []
        if self.min_mac > 1:
            sentences.append(
                f"A sample with a minor allele count below {self.min_mac} was taken as untested."
            )
        if self.has_exact_test:
            sentences.append(
                f"At a minor allele count of up to {self.max_mac_for_exact}, the p-value was the mid-p of "
                "an exact test."
            )
        return sentences


NO_LIMITS = CountLimits()
