"""The aligner's Spark jobs. They read each shard's text, and leave its `links`.

In a pass, each shard finds its expected counts, a tally sums them, and the shard keeps the totals
of the stems and word pairs that it has. So no process holds the whole table.
"""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from hierox_spark.alignment.agreement import Margins
from hierox_spark.alignment.counts import Counts, Overall, estimated, expected, posteriors
from hierox_spark.alignment.decoding import Decoding, Links
from hierox_spark.alignment.scores import LOWEST, copies, pair_scores
from hierox_spark.alignment.shards import ShardText
from hierox_spark.alignment.tables import Tables, WordPairs
from hierox_spark.corpus.links import pharaoh
from hierox_spark.model.manifest import Part
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.run import Run, Task
from hierox_spark.runtime.storage.blocks import flattened, joined, rebuilt
from hierox_spark.runtime.tally import Tally

MODEL_1, HMM, LOOK_UP = "model 1", "HMM", "look-up"
"""The kinds of pass. The last counts nothing, and so only fetches the saved counts."""

_TALLY = Tally("counts")
_MARGIN = 1 << 30
"""A key has two halves: the stems of a word pair, or this plus an array of margins, and a place."""


class Plan(NamedTuple):
    """The kind of each pass, and tables whose counts are added to those of every pass."""

    passes: Sequence[str]
    saved: Tables | None


class Learned(NamedTuple):
    """The files of the table `counts`, in scratch, and what else the last pass has summed."""

    parts: list[Part]
    source: Margins
    target: Margins
    overall: Overall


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


def align_shards(run: Run, plan: Plan, stems: Sequence[int], decoding: Decoding) -> Learned:
    """Run all jobs, for a corpus that has so many stems on each side."""
    overall = Overall.of(*map(Margins.zeros, stems))
    for number, kind in enumerate(plan.passes, 1):
        name = f"{kind} pass {number}"
        parts, figures = run.step(name, _pass, run, name, plan, number, stems, overall)
        overall = Overall(*figures)
        run.discard(_counts(number - 1))
    run.job("choose links", _choose_links, plan, overall, decoding)
    margins = run.scratch.block("margins")
    source, target = (Margins(*margins.segment(side)) for side in range(2))
    return Learned([Part(**entry) for entry in parts], source, target, overall)


def _counts(number: int) -> str:
    return f"counts-{number}"


def _pass(
    run: Run, name: str, plan: Plan, number: int, stems: Sequence[int], before: Overall
) -> tuple[list[Any], Overall]:
    run.send(name, _count, plan, number, before)
    keys, totals = joined(run.send(f"{name}, sums", _add_up))
    margins = [Margins.zeros(size) for size in stems]
    arrays, places = np.divmod(keys, 1 << 32)
    for index, array in enumerate(flattened(margins), _MARGIN):
        array.flat[places[arrays == index]] = totals[arrays == index]
    if number == len(plan.passes):
        run.scratch.write("margins", 0, *margins)
    overall = Overall.of(*margins)
    return run.map(f"{name}, totals", _keep_totals, plan, number, overall), overall


def _count(task: Task, plan: Plan, number: int, overall: Overall) -> None:
    """Send the shard's margins and word pairs, and after them its share of the saved ones."""
    text, kind = ShardText.of(task), plan.passes[number - 1]
    if number == 1:
        counts = Counts.zeros(text.pairs, len(text.source_stems), len(text.target_stems))
    else:
        counts = rebuilt(Counts, task.read(_counts(number - 1)))
    if kind != LOOK_UP:
        counts = expected(text.pairs, estimated(counts, overall, text.identical, kind == HMM))
    entries = _entries_of([counts.source, counts.target], [text.source_stems, text.target_stems])
    entries.append(_word_pairs(task, plan, text, counts))
    if plan.saved is not None and task.number == 0:
        saved = [language.margins for language in plan.saved.languages()]
        entries += _entries_of(saved, [np.arange(len(side.seen)) for side in saved])
    high, low, values = joined(entries)
    keys = high.astype(np.int64) << 32 | low
    _TALLY.send(task.messages, keys.view(np.uint64)[:, None], values)
    task.messages.keep("table", counts.table)


def _entries_of(margins: Sequence[Margins], stems: Sequence[Array]) -> list[Sequence[Array]]:
    """Return both halves of the key, and the value, for each of these stems' margins."""
    places = []
    for side, ids in zip(margins, stems, strict=True):
        places += [ids, ids, np.arange(side.jumps.size)]
    return [
        (np.full(len(own), index, np.int32), own.astype(np.int32), array.ravel())
        for index, (array, own) in enumerate(zip(flattened(margins), places, strict=True), _MARGIN)
    ]


def _word_pairs(task: Task, plan: Plan, text: ShardText, counts: Counts) -> WordPairs:
    """Return a shard's own word pairs by the corpus's ids, and then its share of the saved ones."""
    source, target = text.source_stems[counts.rows], text.target_stems[counts.table.values]
    parts = [WordPairs(source, target, counts.pairs)]
    if plan.saved is not None:
        share = plan.saved.parts("counts")[task.number :: task.scratch.shards]
        parts += [WordPairs.read(plan.saved.folder, part) for part in share]
    return WordPairs(*joined(parts))


def _add_up(task: Task) -> tuple[Array, Array]:
    """Returns the keys and the totals of the bucket's margins."""
    keys, totals = _TALLY.add_up(task.messages)
    is_margin = keys[:, 0] >= _MARGIN << 32
    return keys[is_margin, 0].astype(np.int64), totals[is_margin]


def _keep_totals(task: Task, plan: Plan, number: int, overall: Overall) -> dict[str, Any] | None:
    """Write the shard's counts. In the last pass, also store its file of the saved table."""
    text, table = ShardText.of(task), rebuilt(Ragged, task.messages.kept("table"))
    totals, start = _TALLY.receive(task.messages), 0
    margins = Margins.zeros(len(text.source_stems)), Margins.zeros(len(text.target_stems))
    for array in flattened(margins):
        array.flat[:] = totals.total[start : start + array.size]
        start += array.size
    counts = Counts(table, totals.total[start : start + len(table.values)], *margins)
    task.write(_counts(number), counts.pruned(overall, text.identical) if number > 1 else counts)
    if number < len(plan.passes):
        return None
    source, target, _ = _word_pairs(task, plan, text, counts)
    sent = slice(start, start + len(source))
    own = totals.first[sent] & overall.matters(totals.total[sent])
    rows = WordPairs(source[own], target[own], totals.total[sent][own])
    return rows.store(task.scratch.folder, task.number).as_json()


def _choose_links(task: Task, plan: Plan, overall: Overall, decoding: Decoding) -> None:
    text, counts = ShardText.of(task), rebuilt(Counts, task.read(_counts(len(plan.passes))))
    batches = posteriors(text.pairs, estimated(counts, overall, text.identical, True))
    task.write("links", Links.joined([decoding.links(*batch) for batch in batches]))


def score_pairs(task: Task, plan: Plan, overall: Overall, allows_copies: bool) -> None:
    """Leave the `scores` of a shard's rows, once it has been aligned."""
    text, counts = ShardText.of(task), rebuilt(Counts, task.read(_counts(len(plan.passes))))
    model = estimated(counts, overall, text.identical, True)
    scores = pair_scores(text.pairs, counts, model, is_counted=plan.passes[-1] != LOOK_UP)
    if not allows_copies:
        scores[copies(text.pairs, text.identical), 0] = LOWEST
    task.write("scores", scores)
