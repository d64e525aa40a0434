"""A model's or a translator's words and their translations, for a person to read."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from hierox_spark.model.reader import StoredModel
from hierox_spark.mt.built import WORDS, open_text
from hierox_spark.mt.mapped import read_mapped
from hierox_spark.mt.text.language import Language
from hierox_spark.mt.text.raw import RawText
from hierox_spark.mt.text.tokens import JOINER, is_dense


class Entry(NamedTuple):
    """One translation of a word."""

    source: str
    target: str
    count: float  # type: ignore[assignment]
    p_target_given_source: float
    p_source_given_target: float


def word_list(model: StoredModel) -> list[Entry]:
    """Return the entries by word, each word's likeliest first. Signs and numbers are left out."""
    counts, text = list[Any](), None
    if model.translator is not None:
        folder, files = model.translator.folder, model.translator.manifest["files"]
        text = open_text(folder / files["source"], folder / files["target"])
        if WORDS in files:
            counts = read_mapped(folder / files[WORDS], WORDS).values["counts"]
    entries = _of_links(counts) if counts else _of_rules(model, text)
    words = (it for it in entries if all(any(map(str.isalpha, side)) for side in it[:2]))
    return sorted(words, key=lambda it: (it.source.casefold(), it.source, -it.count, it.target))


def _of_links(rows: list[tuple[str, str, int]]) -> Iterator[Entry]:
    counts, sources, targets = Counter[tuple[str, str]](), Counter[str](), Counter[str]()
    for *words, count in rows:
        source, target = (word.strip(JOINER) for word in words)
        counts[source, target] += count
        sources[source] += count
        targets[target] += count
    for (source, target), count in counts.items():
        yield Entry(source, target, count, count / sources[source], count / targets[target])


def _of_rules(model: StoredModel, text: RawText | None) -> Iterator[Entry]:
    """Yield the rules of one source word, unless that may be the first piece of another."""
    for group in model.row_groups():
        rules = group.rules()
        for row in np.flatnonzero(rules.source.lengths == 1).tolist():
            source = model.source_words[rules.source.row(row)[0]]
            words = [model.target_words[word] for word in rules.target.row(row)]
            figures = (float(getattr(rules, name)[row]) for name in Entry._fields[2:])
            if text is None:
                yield Entry(source, " ".join(words), *figures)
            elif JOINER not in source and _is_whole(text.source, source):
                yield Entry(source, text.target.tokenizer.join(words), *figures)


def _is_whole(language: Language, token: str) -> bool:
    is_cut = language.pieces is not None and language.can_cut(token) and not is_dense(token)
    return token in language.whole or not is_cut
