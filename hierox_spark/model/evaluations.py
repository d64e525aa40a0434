"""What `hierox evaluate` measured: a JSON file for each result, in the model's `evaluations/`.

A file is named by what was asked for, so the same command replaces its own result, and commands
that run side by side never write one file. Each names its model, and is passed over beside another.
"""

import json
import math
from dataclasses import asdict, dataclass, fields
from typing import Any, get_origin

from hierox_spark.model.names import SAVED_NAME
from hierox_spark.model.reader import StoredModel
from hierox_spark.runtime.digests import digest_of, json_bytes
from hierox_spark.runtime.format_versions import version_problem
from hierox_spark.runtime.progress import log

EVALUATIONS = "evaluations"
FORMAT, FORMAT_VERSION = "hierox-evaluation", 1


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """The scores of one pruning of a model.

    Attributes:
        rules: the grammar's size after pruning.
        bleu, chrf: on `test`, each the mean over the tuning runs.
        pruning, search: the settings that were not left at their defaults.
        test, lm: the file names of the text that was scored, and of the language model.
        test_digest, dev_digest, lm_digest: these tell contents apart, wherever the files are.
            The first two are equal if the text that was tuned on was scored.
    """

    rules: int
    bleu: float
    chrf: float
    pruning: dict[str, Any]
    search: dict[str, Any]
    seed: int
    runs: int
    test: str
    test_digest: str
    dev_digest: str
    lm: str
    lm_digest: str


def write_measurement(model: StoredModel, measurement: Measurement) -> None:
    """Save a result beside its model."""
    content = asdict(measurement)
    asked = ("pruning", "search", "seed", "runs", "test_digest", "dev_digest", "lm_digest")
    name = digest_of([content[key] for key in asked])[:16]
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "model": digest_of(model.manifest)}
    (model.folder / EVALUATIONS / f"{name}.json").write(json_bytes(head | content))


def read_measurements(model: StoredModel) -> list[Measurement]:
    """Return the model's results. A file that cannot be used is left out, with a warning."""
    folder, own, found = model.folder / EVALUATIONS, digest_of(model.manifest), []
    for name in filter(SAVED_NAME.fullmatch, folder.files()):
        try:
            found.append(_parsed((folder / name).read(), own))
        except ValueError as error:
            log.warning(
                "%s is left out: %s. Delete it, and run `hierox evaluate`.", folder / name, error
            )
    return found


def _parsed(text: bytes, model_digest: str) -> Measurement:
    try:
        content = json.loads(text)
    except ValueError:
        raise ValueError("this is not JSON") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError("hierox did not write it")
    if problem := version_problem(content, FORMAT_VERSION):
        raise ValueError(problem)
    if content.get("model") != model_digest:
        raise ValueError("it was measured on another model")
    for field in fields(Measurement):
        value = content.get(field.name)
        kinds = (int, float) if field.type is float else (get_origin(field.type) or field.type,)
        if type(value) not in kinds or (isinstance(value, float) and not math.isfinite(value)):
            raise ValueError(f"its {field.name} is missing or damaged")
    return Measurement(**{field.name: content[field.name] for field in fields(Measurement)})
