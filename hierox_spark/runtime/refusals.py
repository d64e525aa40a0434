"""Stop a run whose result would most likely be wrong, unless its user insists."""

from collections.abc import Callable, Mapping

from hierox_spark.errors import InputError
from hierox_spark.runtime.progress import log


class Refusal(InputError):
    """Input that can be used, but is most likely a mistake. `--insist` goes on with it."""


class Held(Refusal):
    """A result that would be worse than the one in use. `scores` may say by how much."""

    def __init__(self, message: str, scores: Mapping[str, float] | None = None) -> None:
        super().__init__(message)
        self.scores = scores


def refuse_unless(insist: bool, problem: str, kind: Callable[[str], Refusal] = Refusal) -> None:
    """Raise `Refusal`, or only warn if the user insists. `problem` has the cause and the remedy."""
    if not insist:
        raise kind(f"{problem} If it is right as it is, pass --insist.")
    log.warning("%s", problem)
