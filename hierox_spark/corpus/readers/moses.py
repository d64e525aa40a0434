"""Phrase pairs that Moses made.

extract:      source ||| target ||| links [||| weight]
phrase table: source ||| target ||| scores ||| links ||| c(e) c(f) c(f,e)
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.readers.columns import Choice, fixed_columns
from hierox_spark.corpus.readers.delimited import BARS, bar_fields, bar_lines, cut
from hierox_spark.corpus.readers.tables import Layout, commonest
from hierox_spark.corpus.report import BAD_RECORD, quoted
from hierox_spark.corpus.rows import Rows
from hierox_spark.corpus.tokens import has_words, tokens_of
from hierox_spark.errors import InputError
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.refusals import refuse_unless
from hierox_spark.settings.corpus import CorpusSettings

_SCORES = re.compile(r"(\s*+[-+]?[0-9.]++(e[-+]?[0-9]++)?(?!\S))++\s*")
_COUNTS = "counts"


def phrase_rows(
    file: InputFile, blocks: Iterable[bytes], sample: Sequence[str], settings: CorpusSettings
) -> Iterator[Rows]:
    """Yield phrase pairs, with their counts as weights."""
    if not sample:
        return
    layout, place = _layout(file, [bar_fields(line) for line in sample], settings)
    may_be_ids = layout.choice.columns.get(_COUNTS) == 3
    for rows in cut(bar_lines(file.name, blocks), layout, BARS):
        if _COUNTS not in rows.columns:
            yield rows
            continue
        weights = _weights(rows, place)
        if may_be_ids and (weights != 1).any():  # the first sentence may fill many blocks
            may_be_ids = False
            if _are_ids(weights[np.isfinite(weights)]):
                refuse_unless(
                    settings.insist,
                    f"{file.name}: its fourth field looks like a sentence id, but would be read "
                    "as the pair's count. Give --columns 1,2,3 to leave it out.",
                )
        yield _weighted(rows, weights)


def _are_ids(numbers: Array) -> bool:
    """Ids are whole. So are counts, but most of those are 1, and they come in no order."""
    if (numbers % 1).any() or (numbers == 1).all():
        return False
    return bool(2 * (numbers == 1).sum() <= len(numbers) or (np.diff(numbers) >= 0).all())


def _layout(
    file: InputFile, sample: list[list[str]], settings: CorpusSettings
) -> tuple[Layout, int]:
    """Return the layout, and the place of the pair's count among the numbers of its field."""
    width = max(commonest(map(len, sample)), 3)
    sample = [row for row in sample if len(row) == width]
    if sample and all(side.rstrip().endswith(" [X]") for row in sample for side in row[:2]):
        raise InputError(
            f"{file.name}: it holds hierarchical rules. Give the phrase pairs of a "
            "phrase-based system."
        )
    if settings.column_names:
        if len(settings.column_names) < 3:
            raise InputError("--columns must also name the links of --phrases, as in 1,2,3.")
        return Layout(fixed_columns(file, width, settings), width), 0
    is_table = 2 * sum(bool(_SCORES.fullmatch(row[2])) for row in sample) > len(sample)
    links = 3 if is_table else 2
    if width <= links:
        raise InputError(
            f"{file.name}: the phrase table has no word links. Make it again with them."
        )
    chosen = {"source": 0, "target": 1, "links": links}
    counts = commonest(len(row[links + 1].split()) for row in sample if links + 1 < width)
    if counts >= (3 if is_table else 1):
        chosen[_COUNTS] = links + 1
    elif is_table:
        refuse_unless(
            settings.insist,
            f"{file.name}: the phrase table has no pair counts, so a rare pair would count as "
            "much as a common one. Give Moses' extract file, or a table with counts.",
        )
    return Layout(Choice(chosen), width), 2 if is_table else 0


def _weights(rows: Rows, place: int) -> Array:
    """Return the number at `place` in each field of counts, 1 if that is blank, or else NaN."""
    counts, words = tokens_of(rows.columns[_COUNTS])
    given = counts.lengths > place
    indexes = counts.values[counts.offsets[:-1][given] + place]
    numbers = np.full(len(words), np.nan)
    for index in np.unique(indexes).tolist():
        with suppress(ValueError):
            numbers[index] = float(words[index])
    weights = np.where(counts.lengths > 0, np.nan, 1.0)
    weights[given] = numbers[indexes]
    return weights


def _weighted(rows: Rows, weights: Array) -> Rows:
    columns = {role: cells for role, cells in rows.columns.items() if role != _COUNTS}
    faults = dict(rows.faults)
    bad = ~(np.isfinite(weights) & (weights > 0)) & has_words(*columns["source"])
    for row in np.flatnonzero(bad).tolist():
        problem = f"{quoted(rows.text(_COUNTS, row))} gives no positive count"
        faults.setdefault(row, rows.fault(row, BAD_RECORD, problem))
    return replace(rows, columns=columns, faults=faults, weights=weights)
