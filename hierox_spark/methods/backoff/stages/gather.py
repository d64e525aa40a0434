"""Gather word links and rules from the samples.

`link` leaves `linked-t`, each shard's pairs with the links of sample t. `gather` leaves what
`score` reads: `lexicon`, and each bucket's `rules` and `counts`.
"""

from dataclasses import replace

import numpy as np

from hierox_spark.corpus.blocks import Blocks
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.links import pharaoh
from hierox_spark.corpus.rows import spread
from hierox_spark.methods.backoff.choices import Choices
from hierox_spark.methods.backoff.grammar import WeightedRules, encoded
from hierox_spark.methods.backoff.implied_links import implied_links
from hierox_spark.methods.backoff.stages.sample import load_sample
from hierox_spark.methods.backoff.stages.word_model import SampledPairs, load_bitext
from hierox_spark.rules.keys import Layout, symbols
from hierox_spark.rules.pairs import Pairs
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.run import Run, Task
from hierox_spark.runtime.scratch import Scratch
from hierox_spark.runtime.storage.blocks import rebuilt
from hierox_spark.stages import word_tables
from hierox_spark.stages.splitters import choose_splitters, sample_of, send_encoded


def link(task: Task, choices: Choices) -> None:
    """Find the word links of each of a shard's samples."""
    text = load_bitext(task.scratch, task.number)
    for number in choices.samples:
        links = implied_links(text, load_sample(task.scratch, number, task.number).cuts)
        task.write(f"linked-{number}", text.pairs._replace(links=links))


def _linked(scratch: Scratch, number: int, shard: int) -> Pairs:
    return rebuilt(Pairs, scratch.read(f"linked-{number}", shard))


def links_text(scratch: Scratch, choices: Choices, corpus: Corpus, chosen: SampledPairs) -> bytes:
    """Return the last sample's links in Pharaoh format, with a line for each row of `corpus`."""
    lines = corpus.is_kept.copy()
    lines[corpus.is_kept] = chosen.usable
    by_shard = np.split(lines, np.searchsorted(offsets_of(lines), chosen.offsets[1:-1]))
    return b"".join(
        pharaoh(spread(_linked(scratch, choices.iterations, shard).links, own))
        for shard, own in enumerate(by_shard)
    )


def linked_corpus(
    scratch: Scratch, choices: Choices, corpus: Corpus, chosen: SampledPairs
) -> Corpus:
    """Return the sampled pairs as a corpus, with the last sample's links."""
    files = [scratch.file(f"linked-{choices.iterations}", it) for it in range(scratch.shards)]
    return replace(corpus, blocks=Blocks(files, chosen.offsets, None), lengths=chosen.lengths)


def gather(run: Run, choices: Choices, layout: Layout, corpus: Corpus) -> int:
    """Make the word tables and the dictionary. Returns the number of rules seen, kept or not."""

    def jobs() -> int:
        run.send("count links", _count_links, choices)
        word_tables.make(run.scratch, run.map("sum links", word_tables.add_up), corpus)
        choose_splitters(run.scratch, run.send("encode rules", _encode, choices, layout))
        run.send("send rules", send_encoded)
        return sum(run.map("merge rules", _merge, choices, layout))

    return run.step("gather rules", jobs)


def _count_links(task: Task, choices: Choices) -> None:
    samples = [_linked(task.scratch, number, task.number) for number in choices.samples]
    word_tables.send(task, Pairs.joined(samples))


def _encode(task: Task, choices: Choices, layout: Layout) -> tuple[Array, Array]:
    """Keep a shard's rules, and return a sample of them."""
    scratch, shard = task.scratch, task.number
    text = load_bitext(scratch, shard) if choices.own.lexical_weights == "model1" else None
    lexicon = word_tables.load_lexicon(scratch)
    parts: list[WeightedRules] = []
    for number in choices.samples:
        pairs, sample = _linked(scratch, number, shard), load_sample(scratch, number, shard)
        seen = encoded(layout, pairs, lexicon, sample, choices.uses(sample), text)
        parts = [WeightedRules.pooled([*parts, seen])]
    task.messages.keep("encoded", parts[0], pack=True)
    return sample_of(layout, parts[0].keys)


def _merge(task: Task, choices: Choices, layout: Layout) -> int:
    parts = [rebuilt(WeightedRules, arrays) for arrays in task.messages.receive("rules")]
    keys, facts, weights = WeightedRules.pooled(parts)
    source, target = (symbols(side, keys) for side in layout)
    kept = choices.rank(source, target, facts.count, weights) >= choices.least_rank
    dictionary = keys[kept], weights[kept], facts.lexical[kept], facts.links[kept]
    task.write("rules", dictionary, pack=True)
    task.write("counts", facts.count[kept])
    return len(keys)
