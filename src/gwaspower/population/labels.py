"""Case and control labels, some of which are wrong."""

from typing import Any, NamedTuple


class Labels(NamedTuple):
    """The proportion of each labelled group that belongs to the other, whatever its genotype."""

    false_cases: float = 0.0
    false_controls: float = 0.0

    @property
    def are_true(self) -> bool:
        return not any(self)

    def mixed(self, of_affected: Any, of_unaffected: Any) -> tuple[Any, Any]:
        """A mean over the labelled cases and one over the labelled controls, from the true groups' means."""
        if self.are_true:
            return of_affected, of_unaffected
        return (
            (1 - self.false_cases) * of_affected + self.false_cases * of_unaffected,
            self.false_controls * of_affected + (1 - self.false_controls) * of_unaffected,
        )

    def affected(self, labelled: Any) -> Any:
        """The proportion of a sample that is affected, from the proportion that is labelled as cases."""
        return labelled if self.are_true else self.false_controls + labelled * (1 - sum(self))

    def labelled(self, affected: Any) -> Any:
        """The inverse of `affected`."""
        return (affected - self.false_controls) / (1 - sum(self))


TRUE_LABELS = Labels()
