"""The aligner's Spark jobs. They read each shard's `text`, and leave its `links`.

In a pass, each shard finds its expected counts, a tally sums them, and the shard keeps the totals
of the word pairs that it has. So no process holds the whole table.
"""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from hierox_spark.alignment.agreement import Margins
from hierox_spark.alignment.counts import Counts, estimated, expected, posteriors
from hierox_spark.alignment.decoding import Decoding, Links
from hierox_spark.alignment.scores import pair_scores
from hierox_spark.alignment.tables import Tables, WordPairs
from hierox_spark.alignment.word_pairs import StemPairs
from hierox_spark.corpus.blocks import Blocks
from hierox_spark.corpus.links import pharaoh
from hierox_spark.corpus.rows import spread
from hierox_spark.model.manifest import Part
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.run import Run, Task
from hierox_spark.runtime.scratch import Scratch
from hierox_spark.runtime.storage.blocks import flattened, joined, rebuilt
from hierox_spark.runtime.tally import Tally

MODEL_1, HMM, LOOK_UP = "model 1", "HMM", "look-up"
"""The kinds of pass. The last counts nothing, and so only fetches the saved counts."""

_TALLY = Tally("counts")
_MARGIN = np.uint64(1 << 63)
"""This bit sets apart the keys of margins from those of word pairs."""


class Plan(NamedTuple):
    """What tasks need to know.

    Attributes:
        passes: the kind of each.
        identical: for each source stem, the equal target stem, or -1.
        saved: tables whose counts are added to those of every pass.
    """

    passes: Sequence[str]
    identical: Array
    target_stems: int
    saved: Tables | None


class ShardRows(NamedTuple):
    """A shard's rows: the corpus's number for its first pair, and two flags for each row."""

    number: int
    first: int
    is_kept: Array
    is_chosen: Array


def write_text(scratch: Scratch, blocks: Blocks, stems: Sequence[Array], rows: ShardRows) -> None:
    """Leave a shard's `text`, given the stem of each word. A row that is not chosen is empty."""
    pairs = blocks.between(rows.first, rows.first + int(rows.is_kept.sum()))
    chosen = pairs.where(rows.is_chosen[rows.is_kept])
    sides = chosen.source.lookup(stems[0]), chosen.target.lookup(stems[1])
    scratch.write("text", rows.number, [spread(side, rows.is_chosen) for side in sides])


def lines_kind(with_probabilities: bool) -> str:
    """Return the kind of the blocks that hold links as text."""
    return "lines-with-probabilities" if with_probabilities else "lines"


def write_lines(task: Task, with_probabilities: Collection[bool]) -> int:
    """Leave a shard's links as text, in each of these forms, and return their number."""
    links = rebuilt(Links, task.read("links"))
    for form in with_probabilities:
        text = pharaoh(links.rows, links.probabilities if form else None)
        task.write(lines_kind(form), np.frombuffer(text, np.uint8))
    return len(links.probabilities)


def align_shards(run: Run, plan: Plan, decoding: Decoding) -> tuple[list[Part], Sequence[Margins]]:
    """Run all jobs. Returns the files of the table `counts`, in scratch, and the last margins."""
    for number, kind in enumerate(plan.passes, 1):
        parts = run.step(f"pass {number}", _pass, run, f"{kind} pass {number}", plan, number)
        run.discard(_counts(number - 1))
    run.job("choose links", _choose_links, plan, decoding)
    last = rebuilt(Counts, run.scratch.read(_counts(len(plan.passes))))  # any shard has the margins
    return [Part(**entry) for entry in parts], last[2:]


def _counts(number: int) -> str:
    return f"counts-{number}"


def _pass(run: Run, name: str, plan: Plan, number: int) -> list[Any]:
    run.send(name, _count, plan, number)
    run.send(f"{name}, sums", _add_up)
    return run.map(f"{name}, totals", _keep_totals, plan, number)


def _count(task: Task, plan: Plan, number: int) -> None:
    text, kind = rebuilt(StemPairs, task.read("text")), plan.passes[number - 1]
    if number == 1:
        counts = Counts.zeros(text, len(plan.identical), plan.target_stems)
    else:
        counts = rebuilt(Counts, task.read(_counts(number - 1)))
    if kind != LOOK_UP:
        counts = expected(text, estimated(counts, plan.identical, kind == HMM))
    if plan.saved is not None and task.number == 0:
        for own, language in zip(counts[2:], plan.saved.languages(), strict=True):
            for total, saved in zip(own, language.margins, strict=True):
                total[: len(saved)] += saved
    source, target, values = _word_pairs(task, plan, counts)
    margins = np.concatenate([array.ravel() for array in flattened(counts[2:])])
    pair_keys = source.astype(np.uint64) << np.uint64(32) | target.astype(np.uint64)
    keys = np.concatenate([pair_keys, np.arange(len(margins), dtype=np.uint64) | _MARGIN])
    _TALLY.send(task.messages, keys[:, None], np.concatenate([values, margins]))
    task.messages.keep("table", counts.table)


def _word_pairs(task: Task, plan: Plan, counts: Counts) -> WordPairs:
    """Return a shard's own word pairs, and then its share of the saved ones."""
    parts = [WordPairs(counts.rows, counts.table.values, counts.pairs)]
    if plan.saved is not None:
        share = plan.saved.parts("counts")[task.number :: task.scratch.shards]
        parts += [WordPairs.read(plan.saved.folder, part) for part in share]
    return WordPairs(*joined(parts))


def _add_up(task: Task) -> None:
    _TALLY.add_up(task.messages)


def _keep_totals(task: Task, plan: Plan, number: int) -> dict[str, Any] | None:
    """Write the shard's counts. In the last pass, also store its file of the saved table."""
    table, totals = rebuilt(Ragged, task.messages.kept("table")), _TALLY.receive(task.messages)
    margins = Margins.zeros(table.size), Margins.zeros(plan.target_stems)
    start = pairs = len(totals.total) - sum(array.size for array in flattened(margins))
    for array in flattened(margins):
        array.flat[:] = totals.total[start : start + array.size]
        start += array.size
    counts = Counts(table, totals.total[: len(table.values)], *margins)
    task.write(_counts(number), counts.pruned(plan.identical) if number > 1 else counts)
    if number < len(plan.passes):
        return None
    summed = _word_pairs(task, plan, counts)._replace(counts=totals.total[:pairs])
    own = totals.first[:pairs] & counts.matters(summed.counts)
    rows = WordPairs(*(column[own] for column in summed))
    return rows.store(task.scratch.folder, task.number).as_json()


def _choose_links(task: Task, plan: Plan, decoding: Decoding) -> None:
    counts = rebuilt(Counts, task.read(_counts(len(plan.passes))))
    text = rebuilt(StemPairs, task.read("text"))
    batches = posteriors(text, estimated(counts, plan.identical, True))
    task.write("links", Links.joined([decoding.links(*batch) for batch in batches]))


def score_pairs(task: Task, plan: Plan) -> None:
    """Leave the `scores` of a shard's rows, once it has been aligned."""
    counts = rebuilt(Counts, task.read(_counts(len(plan.passes))))
    text, has_learned = rebuilt(StemPairs, task.read("text")), plan.passes[-1] != LOOK_UP
    task.write("scores", pair_scores(text, counts, plan.identical, has_learned))
