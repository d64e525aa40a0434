"""The weights that `evaluate` saves in a model, and which of them serve a later command."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import xxhash

from hierox_spark.model.evaluations import read_measurements
from hierox_spark.model.names import SAVED_NAME
from hierox_spark.model.reader import StoredModel
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.stamps import date
from hierox_spark.settings.pruning import Pruning

_FOLDER = "weights"


def weights_place(model: StoredModel, pruning: Pruning, lm_digest: str) -> Location:
    """Return the file for the weights of this very grammar and language model."""
    return model.folder / _FOLDER / _name(model, pruning.changed(), lm_digest)


def saved_weights(
    model: StoredModel, pruning: Pruning, lm_digest: Callable[[], str]
) -> Location | None:
    """Return the saved weights that fit best, if the model has any.

    Weights carry over well to another language model or pruning, and are then far better than
    untuned ones. So the last that were tuned with this pruning come next, and then the last of all.
    """
    folder = model.folder / _FOLDER
    dates = {name: date(it) for name, it in folder.files().items() if SAVED_NAME.fullmatch(name)}
    if not dates:
        return None
    name, remark = _name(model, pruning.changed(), lm_digest()), ""
    if name not in dates:
        alike = {_name(model, pruning.changed(), it.lm_digest) for it in read_measurements(model)}
        name = max(dates, key=lambda each: (each in alike, dates[each], each))
        remark = f", tuned with another {'language model' if name in alike else 'pruning'}"
    log.info("using the weights in %s%s", folder / name, remark)
    return folder / name


def _name(model: StoredModel, pruning: Mapping[str, Any], lm_digest: str) -> str:
    identity = json.dumps([model.manifest, pruning, lm_digest], sort_keys=True)
    return f"{xxhash.xxh3_64_hexdigest(identity.encode())}.json"
