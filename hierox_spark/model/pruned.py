"""Write the rules that pruning keeps as a model of their own."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from hierox_spark.errors import InputError
from hierox_spark.model.latest import followed
from hierox_spark.model.manifest import MANIFEST, MODEL, Manifest, Part
from hierox_spark.model.names import TIMINGS
from hierox_spark.model.output import claimed
from hierox_spark.model.pruning import Grammar
from hierox_spark.model.reader import RowGroup, StoredModel
from hierox_spark.model.rules import SCHEMA, SCORES
from hierox_spark.model.tables import rule_columns, store_table
from hierox_spark.model.workers import Workers, workers_for
from hierox_spark.runtime.digests import digest_of, digest_of_arrays, json_bytes
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.progress import Clock
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.options import inputs_among
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.training import Destination
from hierox_spark.summary import Summary

if TYPE_CHECKING:
    from hierox_spark.runtime.spark.started import Spark

_SCHEMA = [
    *(SCHEMA.field(name) for name in ("source", "target", "links", *SCORES)),
    pa.field("target_id", pa.int64()),
]
_WRITTEN_BY_PUBLISHING = ("format", "format_version", "hierox_version", "tables")


def prune(
    path: str | os.PathLike[str],
    values: Mapping[str, Any],
    spark: "Spark | None",
    given_rules: Callable[[Workers, Location], Array] | None = None,
) -> Summary:
    """Write the pruned copy of the model at `path`.

    `given_rules` gets a scratch folder, and returns a bit for each rule: whether `--rules` has it.
    """
    destination, pruning = Destination.take(values), Pruning.take(values)
    model = StoredModel.open(followed(path))
    folder, clock = destination.folder(), Clock()
    if not pruning.changed() and given_rules is None:
        raise InputError(
            "prune needs a pruning flag, such as --max-rules, or --rules. See `hierox prune -h`."
        )
    inputs = [model.folder / MANIFEST, *map(Location.of, inputs_among(values))]
    with claimed(folder, MODEL, destination.overwrite, None, inputs) as output:
        staged = output.scratch
        with workers_for(model, spark, staged) as workers, clock.stage("prune"):
            among = None if given_rules is None else given_rules(workers, staged)
            rules, changes = store_pruned(workers, pruning, staged, among)
        fingerprint = digest_of([model.manifest["tables"], _step(pruning, among)])
        if (manifest := output.already_published(fingerprint)) is None:
            tables = {name: Part.listed(model.manifest, name) for name in ("vocabulary", "lexicon")}
            for part in chain(*tables.values()):
                (staged / part.file).write(part.content(model.folder))
            details = {k: v for k, v in model.manifest.items() if k not in _WRITTEN_BY_PUBLISHING}
            details |= {**changes, "fingerprint": fingerprint}
            extras = {TIMINGS: json_bytes(clock.seconds)}
            manifest = output.publish(staged, {**tables, "rules": rules}, details, extras)
    return Summary(str(folder), manifest, clock.seconds)


def store_pruned(
    workers: Workers, pruning: Pruning, folder: Location, among: Array | None = None
) -> tuple[list[Part], Manifest]:
    """Write the kept rules below `folder`. Returns the files, and what changes in the manifest."""
    model = workers.model
    grammar = Grammar(model, pruning, workers, among)
    parts = workers.by_file("write rules", partial(_store, grammar, folder))
    changes: Manifest = {"statistics": {**model.manifest["statistics"], "rules": grammar.size}}
    if grammar.selection is not None:
        first = {"rules_before": model.size, "weight_before": grammar.selection.weight_before}
        earlier = model.manifest.get("pruning", {**first, "steps": []})
        changes["pruning"] = {**earlier, "steps": [*earlier["steps"], _step(pruning, among)]}
    return parts, changes


def _step(pruning: Pruning, among: Array | None) -> dict[str, Any]:
    """Return a pruning's record. It is the same wherever and however the given rules were held."""
    if among is None:
        return pruning.changed()
    size = int(np.count_nonzero(np.unpackbits(among)))
    return {"rules": {"size": size, "digest": digest_of_arrays([among])}, **pruning.changed()}


def _store(grammar: Grammar, folder: Location, number: int, groups: Iterator[RowGroup]) -> Part:
    tables = (table for group in groups if (table := _table(grammar, group)) is not None)
    first = next(tables, None)
    if first is None:
        own = (pa.field(name, pa.float64()) for name in methods_columns(grammar.model.manifest))
        first = pa.schema([*_SCHEMA, *own]).empty_table()
    return store_table(folder, "rules", number, chain([first], tables))


def _table(grammar: Grammar, group: RowGroup) -> pa.Table | None:
    if (rules := grammar.rules(group)) is None:
        return None
    columns = rule_columns(rules, grammar.model.vocabulary)
    if own := methods_columns(grammar.model.manifest):
        kept = grammar.selection.mask(group) if grammar.selection else slice(None)
        columns |= {name: group.numbers(name)[kept] for name in own}
    return pa.table(columns)


def methods_columns(manifest: Manifest) -> list[str]:
    """Return the columns that the model's method adds."""
    columns = list(manifest.get("extra_columns", ()))
    return [*columns, "rank"] if manifest["ranked_by"] == "rank" else columns
