"""The errors that hierox raises on purpose. Only the command line prints them and exits."""

from collections.abc import Iterable
from difflib import get_close_matches


class HieroxError(Exception):
    """A failure with a message that is complete without a traceback. Exit status 1."""


class InputError(HieroxError):
    """Bad input or usage: the message says where, what and how to mend it. Exit status 2."""


class DamagedError(InputError):
    """A stored file is missing, cut off or altered."""

    def __init__(self, url: str, problem: str, remedy: str) -> None:
        super().__init__(url, problem, remedy)
        self.url, self.problem, self.remedy = url, problem, remedy

    def __str__(self) -> str:
        return f"{self.url}: {self.problem}. {self.remedy}"


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """Return the error for a misspelt name, which offers the nearest known one."""
    (nearest,) = get_close_matches(name, sorted(known), n=1, cutoff=0)
    return InputError(f"unknown {kind} {name!r}. The nearest known one is {nearest!r}.")
