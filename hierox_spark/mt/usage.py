"""Keep the rules that the decoder uses most on a text, for `prune --used-on`.

A rule's count says how well it explains its references, and not whether the decoder would choose
it. So the text is decoded with the best few times as many rules as may stay, and each gets

    worth = sqrt(rank · (expected uses + 0.1))
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from hierox_spark.corpus.lm_words import refuse_unfit_lm
from hierox_spark.corpus.sentences import read_lines
from hierox_spark.errors import InputError
from hierox_spark.model.features import MEAN
from hierox_spark.model.pruning import Grammar, bits_for, set_bits
from hierox_spark.model.reader import RowGroup, StoredModel
from hierox_spark.model.workers import Workers
from hierox_spark.mt.decoder.search import Hypotheses
from hierox_spark.mt.lm.files import open_lm, open_mapped_lm, write_mapped_lm
from hierox_spark.mt.system import System
from hierox_spark.mt.text.prepared import MOST_WORDS, PreparedText
from hierox_spark.mt.trained import TrainedGrammar
from hierox_spark.rules.hashes import rule_hashes
from hierox_spark.rules.sides import group_totals
from hierox_spark.runtime.numeric.arrays import Array, offsets_of
from hierox_spark.runtime.numeric.hashing import Numbering
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.pruning import ByUse, Pruning
from hierox_spark.settings.translating import Reading, Search, required

_CANDIDATES_FOR_A_PLACE = 4
_SENTENCES_IN_A_TASK = 5000
_SEARCH, _K_BEST = Search(pop_limit=10, threads=1), 10
_SHARPNESS = 0.5
"""A translation's share of its sentence is proportional to exp(this · its score)."""
_UNSEEN_USES = 0.1


class _Uses(NamedTuple):
    """Some rules' `rule_hashes`, and how often each is expected in a text's translations."""

    rules: Array
    counts: Array


def most_used(values: Mapping[str, Any], workers: Workers, scratch: Location) -> Array:
    """Return a bit for each rule of the model: whether it is among the `--max-rules` to keep."""
    model, settings, pruning = workers.model, ByUse.take(values), Pruning.take(values)
    if pruning.max_rules is None:
        raise InputError("--used-on ranks the rules. Say with --max-rules how many to keep.")
    reading, lm_path = Reading.take(values), required(settings.lm, "lm")
    sentences = _read_sentences(required(settings.used_on, "used_on"), model, reading)
    lm = open_lm(lm_path, reading.encoding)
    refuse_unfit_lm(str(Location.of(lm_path)), lm.vocabulary, model, reading.insist)
    mapped_lm = (scratch / "lm.mapped").absolute()
    write_mapped_lm(lm, mapped_lm)

    candidates = replace(pruning, max_rules=_CANDIDATES_FOR_A_PLACE * pruning.max_rules)
    grammar = Grammar(model, candidates, workers)
    starts = range(0, len(sentences), _SENTENCES_IN_A_TASK)
    texts = [sentences[start : start + _SENTENCES_IN_A_TASK] for start in starts]
    used, counts = Numbering(2), np.zeros(0)
    for found in workers.map("decode", partial(_uses_in, grammar, mapped_lm), texts):
        ids = used.ids(found.rules)
        counts = np.pad(counts, (0, used.size - len(counts)))
        np.add.at(counts, ids, found.counts)

    ranked = workers.scan("rank rules", partial(_worth, grammar, used, counts))
    places, worth = map(np.concatenate, zip(*ranked, strict=True))
    bits = bits_for(model)
    set_bits(bits, places[np.argsort(-worth, kind="stable")[: pruning.max_rules]])
    return bits


def _read_sentences(path: str, model: StoredModel, reading: Reading) -> list[list[str]]:
    text, name = PreparedText.of(model, reading.insist), str(Location.of(path))
    lines = list(read_lines(path, "source", **vars(reading)))
    if not lines:
        raise InputError(f"{name}: it has no words. Give --used-on some sentences.")
    text.refuse_if_unlike(name, lines)
    return [text.source.words(line)[:MOST_WORDS] for line in lines]


def _uses_in(
    grammar: Grammar, lm: Location, model: StoredModel, sentences: Sequence[list[str]]
) -> _Uses:
    """Decode some sentences under the weights at which tuning starts."""
    decoder = System(TrainedGrammar(grammar), open_mapped_lm(lm), _SEARCH).decoder(sentences)
    table, found = decoder.table, decoder.decode(sentences, MEAN, _K_BEST)
    counts = np.bincount(found.rules.values, np.repeat(_shares(found), found.rules.lengths))
    rules = np.flatnonzero(counts)
    rules = rules[rules >= len(table.runs) - table.loaded]  # The others are glue, or copy a word.
    sides = np.searchsorted(table.sides, rules, side="right") - 1
    hashed_sides = []
    for rows, words, symbols in (
        (table.source.take(sides), table.source_words, model.vocabulary.source),
        (table.target.take(rules), table.target_words, model.vocabulary.target),
    ):
        ids = symbols.ids(pa.array(words, pa.string()))
        hashed_sides.append(rows.lookup(np.append(ids, [-2, -1])))
    return _Uses(rule_hashes(*hashed_sides), counts[rules])


def _shares(found: Hypotheses) -> Array:
    """Return each translation's probability among those of its sentence."""
    sentence = np.repeat(np.arange(len(found.sizes)), found.sizes)
    best = found.scores[offsets_of(found.sizes)[sentence]]
    odds = np.exp(_SHARPNESS * (found.scores - best))
    shares: Array = odds / group_totals(sentence, odds)
    return shares


def _worth(grammar: Grammar, used: Numbering, counts: Array, group: RowGroup) -> list[Array]:
    """Return the place in the model of each of a row group's candidates, and its worth."""
    kept = grammar.mask(group)
    ids = used.find(rule_hashes(group.side("source").where(kept), group.side("target").where(kept)))
    uses = np.zeros(len(ids))
    uses[ids >= 0] = counts[ids[ids >= 0]]
    rank = group.numbers(grammar.model.manifest["ranked_by"])[kept]
    return [group.start + np.flatnonzero(kept), np.sqrt(rank * (uses + _UNSEEN_USES))]
