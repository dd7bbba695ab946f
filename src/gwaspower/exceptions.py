"""The errors that the library raises, and the category of its warnings."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, where there is one, the remedy."""


class ConvergenceError(InputError):
    """A fit failed although its input passed every check. Catching `InputError` catches this too."""


class GwaspowerWarning(UserWarning):
    """A doubt about an input or a result. Every warning that the library issues is of this category."""
