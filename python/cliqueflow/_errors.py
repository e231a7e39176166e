"""The exceptions and the warning of the package."""

import inspect
import warnings


class Error(Exception):
    """The job failed. Unless this is one of the two subclasses, a retry may help."""


class OptionsError(Error, ValueError):
    """The job cannot run as it was asked for."""


class InputError(Error, ValueError):
    """The input has a fault."""


class CliqueflowWarning(UserWarning):
    """A note about the input, or that a time limit or a skipped row has left something out."""


def error_for(exit_code: int, message: str) -> Error:
    return {64: OptionsError, 65: InputError}.get(exit_code, Error)(message)


def warn(message: str) -> None:
    """Gives a warning the place of the call that led into the package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, CliqueflowWarning, stacklevel=level)
