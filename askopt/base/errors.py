"""The errors and warnings that askopt raises."""

import reprlib
from importlib import import_module
from types import ModuleType


class AskoptError(Exception):
    """The base of every error that askopt raises on purpose."""


class InputError(AskoptError, ValueError, TypeError):
    """An argument was refused, and nothing was changed."""


class NoResultError(AskoptError, RuntimeError):
    """A run ended without one successful evaluation."""


class StudyFileError(AskoptError, OSError, ValueError):
    """A study file could not be read or written, and was left as it was."""


class WorkerError(AskoptError, RuntimeError):
    """A worker has died, or an executor can run nothing."""


class ProgramError(AskoptError, RuntimeError):
    """A program gave no usable outputs. The message ends with what it printed.

    Args:
        message: What went wrong.
        doubt: Whether the set-up is at fault rather than the point. It is "certain" if the program
            cannot start. If outputs are missing while nothing has succeeded, it is "likely",
            "probable" or "possible".
    """

    def __init__(self, message: str, doubt: str | None = None) -> None:
        super().__init__(message)
        self.doubt = doubt


class MissingExtraError(AskoptError, ImportError):
    """A feature needs an optional package that is not installed."""


class EvaluationWarning(UserWarning):
    """The objective raised an exception, and the run goes on without that point."""


class SetupWarning(UserWarning):
    """Something was given that has no effect, or that will make the search poor."""


class ResumeWarning(UserWarning):
    """A study has opened with all its results, but its search cannot go on exactly as it was."""


_BRIEF = reprlib.Repr()
_BRIEF.maxstring = _BRIEF.maxother = 80


def brief(value: object) -> str:
    """Show a value in a message, cut to a readable length."""
    return _BRIEF.repr(value)


def refusal(name: str, expected: str, value: object, cure: str = "") -> InputError:
    """Build the error that names an argument, what was expected and what came."""
    return InputError(f"{name} must be {expected}, got {brief(value)}. {cure}".rstrip())


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional package, or say how to install it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}, which could not be imported ({error}). "
            f'Install it with: pip install "askopt[{extra}]"'
        ) from error
