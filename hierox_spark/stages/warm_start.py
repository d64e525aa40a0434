"""Carry an earlier model's counts over to the rules that this run shares with it.

Reads that model and `rules`. Leaves `counts-0`, from which the first iteration starts.
"""

import numpy as np

from hierox_spark.model.manifest import Part
from hierox_spark.model.reader import StoredModel, row_groups
from hierox_spark.rules.keys import Layout, packed
from hierox_spark.runtime.numeric.hashing import distinct
from hierox_spark.runtime.run import Run, Task
from hierox_spark.runtime.storage.blocks import joined
from hierox_spark.runtime.storage.location import Location
from hierox_spark.stages.compile import Dictionary
from hierox_spark.stages.method import Method
from hierox_spark.stages.splitters import send_to_buckets
from hierox_spark.stages.word_tables import load_vocabulary


def earlier_model(method: Method) -> StoredModel | None:
    """Open the model of `--warm-start`, if there is one."""
    folder = method.settings.warm_start
    return None if folder is None else StoredModel.open(folder)


def warm_start(run: Run, earlier: StoredModel, layout: Layout) -> dict[str, int]:
    """Run the stage, and count the rules that have a count to start from."""

    def jobs() -> int:
        run.send("read earlier counts", _send, earlier.folder.absolute(), earlier.parts, layout)
        return sum(run.map("match earlier counts", _match))

    return {"rules_warm_started": run.step("warm start", jobs)}


def _send(task: Task, folder: Location, parts: list[Part], layout: Layout) -> None:
    """Encode the earlier rules with this run's word ids. Both vocabularies sort alike."""
    scratch, shard = task.scratch, task.number
    vocabulary = load_vocabulary(scratch)
    found = [(np.empty((0, layout.width), np.uint64), np.empty(0))]
    start, stop = (each * len(parts) // scratch.shards for each in (shard, shard + 1))
    for part in parts[start:stop]:
        for group in row_groups(part.content(folder), vocabulary):
            keys, fits = packed(layout, group.side("source"), group.side("target"))
            found.append((keys[fits], group.numbers("count")[fits]))
    send_to_buckets(task, joined(found))


def _match(task: Task) -> int:
    rules = Dictionary(*task.read("rules")).keys
    keys, counts = joined(task.messages.receive("rules"))
    ids = distinct(np.concatenate([rules, keys]))[1][len(rules) :]
    shared = ids < len(rules)
    start = np.zeros(len(rules))
    start[ids[shared]] = counts[shared]
    task.write("counts-0", start, pack=True)
    return int(shared.sum())
