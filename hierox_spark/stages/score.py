"""Turn counts into probabilities, and write each bucket as a Parquet file of the model.

A bucket has all the rules of its source sides, so p(e|f) is local. For p(f|e), the weights are
summed by target side across buckets.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from hierox_spark.errors import InputError
from hierox_spark.model.links import link_text
from hierox_spark.model.manifest import Manifest, Part
from hierox_spark.model.tables import store_table
from hierox_spark.rules.keys import Layout, link_lists, symbols, unnumbered
from hierox_spark.rules.lexicon import BACKWARD, FORWARD
from hierox_spark.rules.sides import group_totals
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.numeric.hashing import distinct
from hierox_spark.runtime.numeric.sorting import ranks
from hierox_spark.runtime.run import Run, Task
from hierox_spark.runtime.tally import Tally
from hierox_spark.stages.compile import Dictionary
from hierox_spark.stages.method import Findings, Method
from hierox_spark.stages.word_tables import load_vocabulary

_GROUP_RULES = 1 << 16
_TARGETS = Tally("targets", pack=True)


def score(
    run: Run, method: Method, layout: Layout, findings: Findings
) -> tuple[list[Part], Manifest]:
    """Run the stage. Returns the files, and what the manifest says of their rules."""

    def jobs() -> tuple[int, list[dict[str, Any]]]:
        run.send("sum by target", _send_targets, method, layout)
        targets = run.send("total by target", _add_targets)
        if not any(targets):
            raise InputError("no rule is frequent enough. Use --extraction composed, or more text.")
        return max(targets), run.map("write rules", _write, method, layout)

    most_targets, files = run.step("score rules", jobs)
    run.discard("rules", "prior", "counts", "extras")
    parts = [Part(**part) for part in files]
    findings.statistics["rules"] = sum(part.rows for part in parts)
    return parts, {
        "iterations": findings.iterations,
        "ranked_by": method.ranked_by,
        "target_id_limit": most_targets * run.scratch.shards,
        **({"extra_columns": list(method.extra_columns)} if method.extra_columns else {}),
    }


def _weighed(task: Task, method: Method) -> tuple[Dictionary, Array, Array]:
    """Return a bucket's rules that have a weight, with their counts and their weights."""
    rules = Dictionary(*task.read("rules"))
    counts, weights = method.counts_and_weights(task, rules.evidence)
    if weights.all():
        return rules, counts, weights
    kept = np.flatnonzero(weights)
    return Dictionary(*(column.take(kept, axis=0) for column in rules)), counts[kept], weights[kept]


def _send_targets(task: Task, method: Method, layout: Layout) -> None:
    rules, _, weights = _weighed(task, method)
    _TARGETS.send(task.messages, unnumbered(layout.target, rules.keys), weights)


def _add_targets(task: Task) -> int:
    return len(_TARGETS.add_up(task.messages)[0])


def _write(task: Task, method: Method, layout: Layout) -> dict[str, Any]:
    rules, counts, weights = _weighed(task, method)
    targets = _TARGETS.receive(task.messages)
    in_order = np.arange(len(rules.keys), dtype=np.int32)
    _, sources = ranks(layout.source_keys(rules.keys), in_order)
    numbers = {
        "count": counts,
        "weight": weights,
        "p_target_given_source": weights / group_totals(sources, weights),
        "p_source_given_target": weights / targets.total,
        "lex_target_given_source": rules.lexical[:, FORWARD],
        "lex_source_given_target": rules.lexical[:, BACKWARD],
        "target_id": targets.id,
    }
    if method.extra_columns:
        numbers |= zip(method.extra_columns, task.read("extras"), strict=True)
    words = load_vocabulary(task.scratch)

    def table(rows: slice) -> pa.Table:
        source, target = (symbols(side, rules.keys[rows]) for side in layout)
        link_sets, links = distinct(rules.links[rows])
        columns = {
            "source": words.source.column(source),
            "target": words.target.column(target),
            "links": pa.DictionaryArray.from_arrays(
                links, link_text(link_lists(layout, link_sets))
            ),
            **{name: column[rows] for name, column in numbers.items()},
        }
        if method.ranked_by == "rank":
            columns["rank"] = method.rank(source, target, counts[rows], weights[rows])
        return pa.table(columns)

    groups = map(table, _whole_source_sides(sources))
    return store_table(task.scratch.folder, "rules", task.number, groups).as_json()


def _whole_source_sides(sources: Array) -> Iterator[slice]:
    """Cut a bucket into row groups between source sides. An empty bucket has one, empty."""
    starts = np.unique(np.searchsorted(sources, sources[::_GROUP_RULES])).tolist() or [0]
    return map(slice, starts, [*starts[1:], len(sources)])
