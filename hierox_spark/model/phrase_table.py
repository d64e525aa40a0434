"""The `phrases` table of a phrase set: distinct phrase pairs with their links and frequencies."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from hierox_spark.model.tables import Vocabulary, single_array
from hierox_spark.rules.pairs import Pairs
from hierox_spark.rules.phrases import Phrases, as_pairs, whole_boxes
from hierox_spark.runtime.numeric.arrays import Ragged

_GROUP_ROWS = 1 << 17


def phrase_groups(phrases: Phrases, vocabulary: Vocabulary) -> Iterator[pa.Table]:
    """Yield the row groups of one shard, which may be one with no rows."""
    for start in range(0, max(len(phrases.boxes), 1), _GROUP_ROWS):
        group = phrases.where(slice(start, start + _GROUP_ROWS))
        pairs = as_pairs(group)
        ends = pa.StructArray.from_arrays(list(pairs.links.values.T), ["source", "target"])
        yield pa.table(
            {
                "source": vocabulary.source.column(pairs.source),
                "target": vocabulary.target.column(pairs.target),
                "links": pa.ListArray.from_arrays(pairs.links.offsets.astype(np.int32), ends),
                "frequency": group.frequency,
                "sentence": group.sentence,
            }
        )


def read_phrases(groups: list[pa.Table], vocabulary: Vocabulary) -> Phrases:
    """Undo `phrase_groups`."""
    pairs = Pairs.joined([_pairs(group, vocabulary) for group in groups])
    sentence = np.concatenate([np.empty(0, np.int64), *(group["sentence"] for group in groups)])
    return Phrases(pairs, whole_boxes(pairs), pairs.weights, sentence)


def _pairs(group: pa.Table, vocabulary: Vocabulary) -> Pairs:
    links = single_array(group["links"])
    return Pairs(
        vocabulary.source.rows(group["source"]),
        vocabulary.target.rows(group["target"]),
        Ragged(np.stack(links.values.flatten(), axis=1), np.array(links.offsets, np.int64)),
        np.array(group["frequency"]),
    )
