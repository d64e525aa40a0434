"""Stop a run whose result would most likely be wrong, unless its user insists."""

from hierox_spark.errors import InputError
from hierox_spark.runtime.progress import log


class Refusal(InputError):
    """Input that can be used, but is most likely a mistake. `--insist` goes on with it."""


def refuse_unless(insist: bool, problem: str) -> None:
    """Raise `Refusal`, or only warn if the user insists. `problem` has the cause and the remedy."""
    if not insist:
        raise Refusal(f"{problem} If it is right as it is, pass --insist.")
    log.warning("%s", problem)
