"""Cut words into pieces with sentencepiece (Kudo and Richardson 2018)."""

import io
from collections.abc import Mapping

import sentencepiece

from hierox_spark.mt.text.tokens import JOINER, SPACE

_LONGEST_WORD = 1000


def learn_pieces(words: Mapping[str, int], size: int, kind: str, spaced: bool) -> "Pieces | None":
    """Return a model of about `size` pieces, for words with these counts, if there are any.

    `kind` is sentencepiece's: unigram, bpe or char.
    """
    if not words:
        return None
    model, letters = io.BytesIO(), {letter for word in words for letter in word}
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=(f"{word[:_LONGEST_WORD]}\t{words[word]}" for word in sorted(words)),
        input_format="tsv",
        model_writer=model,
        model_type=kind,
        vocab_size=max(size, 2 * len(letters) + 4),
        hard_vocab_limit=False,
        character_coverage=1.0,
        normalization_rule_name="identity",
        add_dummy_prefix=spaced,
        split_by_unicode_script=not spaced,
        split_by_number=not spaced,
        num_threads=1,  # the model depends on their number
        minloglevel=2,
    )
    return Pieces(model.getvalue(), spaced)


class Pieces:
    """A sentencepiece `model`. It may be used from several threads."""

    def __init__(self, model: bytes, spaced: bool) -> None:
        self.model = model
        self._processor = sentencepiece.SentencePieceProcessor(model_proto=model)
        self._mark = JOINER if spaced else ""

    def of(self, word: str) -> list[str]:
        """Return a word's pieces. The first is spelt as a word is, so that both share rules."""
        pieces = (piece.removeprefix(SPACE) for piece in self._processor.encode(word, out_type=str))
        first, *others = [piece for piece in pieces if piece] or [word]
        return [first, *(self._mark + piece for piece in others)]
