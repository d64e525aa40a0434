"""The settings of `retrain`, but for those that it shares with `train`."""

import math
from dataclasses import dataclass

from hierox_spark.settings.options import Options, option


@dataclass(frozen=True, kw_only=True)
class Schedule(Options):
    """Where versions go, and when a new one is made."""

    heading = "Schedule"
    changes_results = False
    output: str | None = option(
        None, "The folder or URL of the versions and of `latest`.  [required]", metavar="FOLDER"
    )
    keep: int = option(3, "The versions to keep, the latest among them.", within=(1, math.inf))
    settle_seconds: float = option(
        60.0, "Skip a part with a file that changed more recently than this.", within=(0, math.inf)
    )
    max_wait_hours: float = option(
        24.0, "Fail once a part has been unfinished for this long.", within=(0, math.inf)
    )
    max_shrink: float = option(
        0.1,
        "Hold back a version that lacks more than this share of the fullest one's usable pairs.",
        metavar="SHARE",
        within=(0, 1),
    )
    warm: bool = option(
        False,
        "Align only the new pairs, and start from the latest version: vb from its counts, and "
        "tuning from its weights.",
    )
    build: bool = option(False, "Make each version a translator, as `hierox build` does.")
    lm: str | None = option(
        None, "A language model, with which grammars are compared on --test.", metavar="FILE"
    )
    restore: int | None = option(
        None,
        "Train nothing, and point `latest` at this kept version until the input changes.",
        metavar="VERSION",
        within=(1, math.inf),
    )
