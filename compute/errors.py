"""Errors that a user can cause. Each message names the cause and is fit to be shown as it is."""

from collections.abc import Iterable


class TropomapError(Exception):
    """Base of every error that is reported without a traceback."""


class BadFileError(TropomapError):
    """A file cannot be read, or would be misread."""


class UnknownFormatError(BadFileError):
    """A file is of no kind that can be imported. In a folder or an archive it is passed over."""


class NotEnoughDataError(TropomapError):
    """The observations at hand cannot carry what was asked."""


class BadParameterError(TropomapError):
    """One part of a request is wrong. `nearest` is the closest value that would do, where there is one."""

    def __init__(self, parameter: str, problem: str, nearest: str | None = None) -> None:
        super().__init__(f"{parameter}: {problem}")
        self.parameter = parameter
        self.problem = problem
        self.nearest = nearest


class UnknownDatasetError(BadParameterError):
    """No dataset has the requested name."""


def listing(items: Iterable[object], most: int = 8) -> str:
    """`a, b, c and 5 more`, for messages."""
    names = [str(item) for item in items]
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(number: int, noun: str) -> str:
    """`1 row`, `2,000 rows`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
