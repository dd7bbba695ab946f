"""Case and control labels, some of which are wrong.

With a and u the distributions of the affected and the unaffected, f₁ for `false_cases` and f₀ for
`false_controls`, the labelled cases follow (1 − f₁)·a + f₁·u and the labelled controls f₀·a + (1 − f₀)·u.
See "The model" in docs/wrong-labels.md.
"""

from typing import Any, NamedTuple


class Labels(NamedTuple):
    """The proportion of each labelled group that belongs to the other, whatever its genotype."""

    false_cases: float = 0.0
    """The proportion of the labelled cases who are unaffected."""
    false_controls: float = 0.0
    """The proportion of the labelled controls who are affected."""

    @property
    def are_true(self) -> bool:
        """Whether no label is wrong."""
        return not any(self)

    @property
    def _contrast(self) -> float:
        """How much more of the labelled cases than of the labelled controls is affected: 1 − f₁ − f₀."""
        return 1 - (self.false_cases + self.false_controls)

    def mixed(self, of_affected: Any, of_unaffected: Any) -> tuple[Any, Any]:
        """Return a mean over the labelled cases and one over the controls, from the true groups' means."""
        if self.are_true:
            return of_affected, of_unaffected
        return (
            (1 - self.false_cases) * of_affected + self.false_cases * of_unaffected,
            self.false_controls * of_affected + (1 - self.false_controls) * of_unaffected,
        )

    def affected(self, labelled: Any) -> Any:
        """Return the proportion of a sample that is affected, from the proportion labelled as cases."""
        return labelled if self.are_true else self.false_controls + labelled * self._contrast

    def labelled(self, affected: Any) -> Any:
        """Return the proportion of a sample that is labelled as cases. This is the inverse of `affected`."""
        return (affected - self.false_controls) / self._contrast


TRUE_LABELS = Labels()
