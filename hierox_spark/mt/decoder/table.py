"""The rules that some sentences can use, with all that does not depend on the weights.

Three glue rules come first, then one rule that copies each word of the input, then the grammar's.
The rules of one source side are adjacent. Each glue rule and copy rule is a side to itself.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import chain

import numpy as np

from hierox_spark.model.features import GLUE, LMS, PASS_THROUGH, RULE_FEATURES
from hierox_spark.mt.branches import NONE
from hierox_spark.mt.decoder.batch import Batch
from hierox_spark.mt.decoder.matching import FIRST_COPY, source_trie
from hierox_spark.mt.decoder.targets import Models, scored
from hierox_spark.mt.lm.fragments import EMPTY, append, sentence_start
from hierox_spark.mt.lm.model import LanguageModel
from hierox_spark.mt.lm.ngrams import END
from hierox_spark.mt.lm.trie import Trie
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.numeric.jit import inlined

START, EXTEND, FINISH = range(FIRST_COPY)
"""The glue rules: S → `<s>` X, S → S X, and the goal → S `</s>`."""
_GLUE = Ragged(np.array([-1, -1, -2, -1], np.int32), offsets_of([1, 2, 1]))


class RuleTable:
    """A grammar and a language model, made ready for a set of sentences.

    Args:
        source_words, target_words: the words that the ids in `batches` stand for.
        copies: what to copy an input word as, if not as itself.

    Attributes:
        source_words: the words of the sentences, which `source` refers to.
        target_words: the words that the rules can give, which `target` refers to.
        source: the symbols of each side.
        sides: the rules of side s are those from `sides[s]` up to `sides[s + 1]`.
        target, features, runs: each rule's symbols, its row of features and its `RUNS` record.
    """

    def __init__(
        self,
        batches: Iterable[Batch],
        source_words: Sequence[str],
        target_words: Sequence[str],
        lm: LanguageModel,
        sentences: Iterable[list[str]],
        copies: Mapping[str, list[str]] = {},
    ) -> None:
        self.source_words = list(dict.fromkeys(chain.from_iterable(sentences)))
        self._source_ids = {word: index for index, word in enumerate(self.source_words)}
        self._target_ids: dict[str, int] = {}
        copied = [copies.get(word) or [word] for word in self.source_words]
        for word in chain.from_iterable(copied):
            self._target_ids.setdefault(word, len(self._target_ids))
        words = Ragged(np.arange(len(copied), dtype=np.int32), np.arange(len(copied) + 1))
        parts = [_one_rule_a_side(_GLUE, _GLUE), _one_rule_a_side(words, self.target_ids(copied))]
        parts += self._renumbered(list(batches), source_words, target_words)
        self.target_words = list(self._target_ids)

        self.source, sizes, self.target, own = Batch.joined(parts)
        del parts  # for a large grammar, they take gigabytes
        self.sides, first = offsets_of(sizes), FIRST_COPY + len(self.source_words)
        self.trie = source_trie(self.source, first)
        self.lms = Models.of(lm, self.target_words)
        self.runs, self.features = scored(self.target, own, self.lms)
        self.features[EXTEND, GLUE] = self.features[FIRST_COPY:first, PASS_THROUGH] = 1
        for at in range(len(self.lms.ids)):
            _score_markers(self.lms.tries[at], at, self.runs, self.features[:, LMS[at]])

    def _renumbered(
        self, batches: list[Batch], source_words: Sequence[str], target_words: Sequence[str]
    ) -> list[Batch]:
        """Give the words the table's own ids. Those that no rule here has cost nothing."""
        sources, targets = self._source_ids, self._target_ids
        source = _renumbering(
            (batch.source for batch in batches),
            source_words,
            lambda word: sources.get(word, len(sources)),
        )
        target = _renumbering(
            (batch.target for batch in batches),
            target_words,
            lambda word: targets.setdefault(word, len(targets)),
        )
        return [
            batch._replace(source=batch.source.lookup(source), target=batch.target.lookup(target))
            for batch in batches
        ]

    @property
    def loaded(self) -> int:
        """The number of rules that came from the grammar."""
        return len(self.runs) - FIRST_COPY - len(self.source_words)

    def source_ids(self, sentences: Sequence[list[str]]) -> Ragged:
        """Return sentences that the table was made for, as ids."""
        return _ids(sentences, self._source_ids)

    def target_ids(self, sentences: Sequence[list[str]]) -> Ragged:
        """Return target text as ids, with `NONE` for a word that no rule can give."""
        return _ids(sentences, self._target_ids)


def _ids(sentences: Sequence[list[str]], ids: dict[str, int]) -> Ragged:
    values = [ids.get(word, NONE) for sentence in sentences for word in sentence]
    return Ragged(np.array(values, np.int32), offsets_of([len(each) for each in sentences]))


def _renumbering(sides: Iterable[Ragged], words: Sequence[str], new: Callable[[str], int]) -> Array:
    """Return each symbol's new id. Nonterminals, being negative, index the last two entries."""
    ids = np.zeros(len(words) + 2, np.int32)
    for each in sides:
        ids[each.values] = 1
    used = np.flatnonzero(ids[:-2])
    ids[used], ids[-2:] = [new(words[index]) for index in used.tolist()], (-2, -1)
    return ids


def _one_rule_a_side(source: Ragged, target: Ragged) -> Batch:
    features = np.zeros((source.size, len(RULE_FEATURES)), np.float32)
    return Batch(source, np.ones(source.size, np.int64), target, features)


@inlined
def _score_markers(trie: Trie, lm: int, runs: Array, log_probabilities: Array) -> None:
    """Put `<s>` and `</s>` in the glue rules."""
    runs[START].states[lm, 0] = sentence_start(trie)
    log_probabilities[FINISH], runs[FINISH].states[lm, 1] = append(trie, EMPTY, END)
