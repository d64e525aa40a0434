"""Keep numbers, addresses and names intact, by dropping the rules that would lose or change one.

The decoder can always copy a word, so such a word is then either copied or part of a rule that
has it on both sides. A number may change its separators, as from `3,5` to `3.5`.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Container, Iterator, Sequence
from functools import partial

import numpy as np
import xxhash

from hierox_spark.building.lines import sentences_in
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.validation import CheckedPairs
from hierox_spark.mt.decoder.batch import Batch
from hierox_spark.mt.text.raw import RawText
from hierox_spark.mt.text.tokens import JOINER, is_address
from hierox_spark.mt.trained import TrainedGrammar
from hierox_spark.runtime.numeric.arrays import Array, Ragged

_OFTEN_WORDS = frozenset(map(str, range(1, 13)))
"""Numbers that a translation may well spell out, or turn into a month."""
_THOUSANDS = re.compile(r"(?<=\d)[,.'\s](?=\d{3}(?!\d))")
_NAME_SHARE = 0.75


def names_in(corpus: Corpus) -> set[str]:
    """Return the source words with a capital that the target text mostly repeats."""
    seen: Counter[str] = Counter()
    repeated: Counter[str] = Counter()
    for own_seen, own_repeated in corpus.map("count names", _count_capitals):
        seen.update(own_seen)
        repeated.update(own_repeated)
    return {word for word, count in repeated.items() if count >= _NAME_SHARE * seen[word]}


def _count_capitals(block: CheckedPairs, _rows: int, _pairs: int) -> list[Counter[str]]:
    seen: Counter[str] = Counter()
    repeated: Counter[str] = Counter()
    for source, target in zip(*(sentences_in(it, block.keep) for it in block[:2]), strict=True):
        capitals = {word for word in source if word[0].isupper()}
        seen.update(capitals)
        repeated.update(capitals.intersection(target))
    return [seen, repeated]


class FaithfulGrammar:
    """The rules of a trained grammar that keep numbers, addresses and `names` intact."""

    def __init__(self, grammar: TrainedGrammar, names: Container[str], text: RawText) -> None:
        self._grammar, self.span = grammar, grammar.span
        self.source_words, self.target_words = grammar.source_words, grammar.target_words
        signs = text.source.tokenizer.signs + text.target.tokenizer.signs
        kinds = partial(_number_or_address, signs), lambda word: word if word in names else ""
        self._keys = [(_keys(self.source_words, it), _keys(self.target_words, it)) for it in kinds]

    def batches(
        self, sentences: Sequence[list[str]] | None = None, span_limit: int | None = None
    ) -> Iterator[Batch]:
        """Yield all rules or, with `sentences`, those that match one within the limit."""
        return map(self._faithful, self._grammar.batches(sentences, span_limit))

    def _faithful(self, batch: Batch) -> Batch:
        """Keep a rule if, of each kind of literal, its source has none or its target the same."""
        keep = np.ones(batch.target.size, np.bool_)
        for source_keys, target_keys in self._keys:
            source = np.repeat(_sums(batch.source, source_keys), batch.sizes)
            keep &= (source == 0) | (source == _sums(batch.target, target_keys))
        return batch.where(keep)


def _number_or_address(signs: str, word: str) -> str:
    """Return an address as it is, and a number with a minus and a point, if it has them."""
    if is_address(word := word.strip(JOINER)):
        return word
    if any(map(str.isalpha, word)) or word in signs:
        word = word.translate(dict.fromkeys(map(ord, signs)))
    plain = "".join(str(unicodedata.decimal(each, each)) for each in word.replace("−", "-"))
    if plain in _OFTEN_WORDS:
        return ""
    number = ".".join(re.findall(r"\d+", _THOUSANDS.sub("", plain)))
    return f"-{number}" if number and plain.startswith("-") else number


def _keys(words: Sequence[str], kind: Callable[[str], str]) -> Array:
    """Return a hash for each literal, and 0 for other words and for the two nonterminals."""
    keys = (xxhash.xxh3_64_intdigest(it.encode()) if it else 0 for it in map(kind, words))
    return np.array([*keys, 0, 0], np.uint64)


def _sums(sides: Ragged, keys: Array) -> Array:
    totals = np.concatenate([np.zeros(1, np.uint64), np.cumsum(keys[sides.values])])
    return np.diff(totals[sides.offsets])
