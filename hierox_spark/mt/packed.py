"""A grammar in the form that is mapped into memory. A trie finds the rules for a sentence."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from hierox_spark.model.features import RULE_FEATURES
from hierox_spark.mt.branches import NONE, child
from hierox_spark.mt.decoder.batch import Batch
from hierox_spark.mt.decoder.matching import SourceTrie, matching_sides, source_trie
from hierox_spark.mt.decoder.ranking import among_best
from hierox_spark.mt.decoder.targets import Models, scored
from hierox_spark.mt.lm.model import LanguageModel
from hierox_spark.mt.mapped import Mapped, read_mapped, write_mapped
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.storage.location import Location

_KIND = "grammar"


class PackedGrammar:
    """Opens what `write_packed` wrote. It may be used from several threads."""

    def __init__(self, place: Location, span: int) -> None:
        self.span = span
        values, arrays = read_mapped(place, _KIND)
        self.source_words: list[str] = values["source_words"]
        self.target_words: list[str] = values["target_words"]
        self._ids = {word: index for index, word in enumerate(self.source_words)}
        self._trie = SourceTrie(arrays["branches"], arrays["side"])
        self._source = Ragged(arrays["source"], arrays["source_offsets"])
        self._target = Ragged(arrays["target"], arrays["target_offsets"])
        self._sides, self._features = arrays["sides"], arrays["features"]
        self._columns = [RULE_FEATURES.index(name) for name in values["features"]]

    def has_phrase(self, words: Sequence[str]) -> bool:
        """Return whether some rule's source side starts with these words."""
        node = 0
        for word in words:
            if (
                word not in self._ids
                or (node := child(self._trie.branches, node, self._ids[word])) == NONE
            ):
                return False
        return True

    def batches(self, sentences: Sequence[list[str]], span_limit: int) -> Iterator[Batch]:
        """Yield the rules that match part of a sentence."""
        ids = [self._ids.get(word, len(self._ids)) for words in sentences for word in words]
        text = Ragged(np.array(ids, np.int32), offsets_of([len(words) for words in sentences]))
        sides = np.flatnonzero(matching_sides(self._trie, text, span_limit, self._source.size))
        rules = Ragged.spans(self._sides[sides], self._sides[sides + 1])
        features = np.zeros((len(rules.values), len(RULE_FEATURES)), np.float32)
        features[:, self._columns] = self._features[rules.values]
        source, target = self._source.take(sides), self._target.take(rules.values)
        yield Batch(source, rules.lengths, target, features)


def best_rules(
    batches: Iterable[Batch], words: Sequence[str], lm: LanguageModel, weights: Array, limit: int
) -> Iterator[Batch]:
    """Keep the rules that the decoder would try under these weights. `words` are the target's."""
    lms = Models.of(lm, words)
    for batch in batches:
        scores = scored(batch.target, batch.features, lms)[1] @ weights
        yield batch.where(among_best(scores, offsets_of(batch.sizes), limit))


def write_packed(
    place: Location, rules: Batch, source_words: Sequence[str], target_words: Sequence[str]
) -> None:
    """Write a grammar."""
    nodes = int(source_trie(rules.source).branches["child"].max(initial=0)) + 1
    values = {"source_words": source_words, "target_words": target_words, "features": RULE_FEATURES}
    arrays = source_trie(rules.source, nodes=nodes)._asdict() | {
        "source": rules.source.values,
        "source_offsets": rules.source.offsets,
        "sides": offsets_of(rules.sizes),
        "target": rules.target.values,
        "target_offsets": rules.target.offsets,
        "features": rules.features,
    }
    write_mapped(place, _KIND, Mapped(values, arrays))
