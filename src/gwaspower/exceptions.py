"""The errors that the library raises."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and, where there is one, the remedy."""


class ConvergenceError(InputError):
    """A fit failed although its input passed every check. Catching `InputError` catches this too."""
