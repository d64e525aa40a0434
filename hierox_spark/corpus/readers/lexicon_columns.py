"""Word translation tables in the shape of a model's `lexicon/`, whoever wrote them."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.readers.columnar import batches_of
from hierox_spark.errors import InputError
from hierox_spark.rules.keys import UNKNOWN
from hierox_spark.rules.lexicon import NULL, Lexicon, word_keys
from hierox_spark.runtime.numeric.arrays import Array

_SCHEMA = pa.schema(
    {
        "source": pa.string(),
        "target": pa.string(),
        "p_target_given_source": pa.float64(),
        "p_source_given_target": pa.float64(),
    }
)


def read_lexicon_table(
    name: str, files: Sequence[InputFile], ids: Sequence[Mapping[str, int]]
) -> Lexicon:
    """Return the entries whose words are among the source's and the target's `ids`."""
    table = pa.Table.from_batches((it for file in files for it in _checked(file)), _SCHEMA)
    source, target = (_ids(table[side], known) for side, known in enumerate(ids))
    is_known = (source != UNKNOWN) & (target != UNKNOWN)
    keys, first = np.unique(word_keys(source[is_known], target[is_known]), return_index=True)
    if len(keys) < is_known.sum():
        raise InputError(f"{name}: it has two rows for one pair of words. Give each pair once.")
    return Lexicon(keys, *(np.array(column)[is_known][first] for column in table.columns[2:]))


def _checked(file: InputFile) -> Iterator[pa.RecordBatch]:
    before = getattr(file, "before", 0)
    for given in batches_of(file):
        try:
            batch = given.select(_SCHEMA.names).cast(_SCHEMA)
        except (KeyError, pa.ArrowException):
            raise InputError(
                f"{file.name}: its columns are not those of word tables. Give two of words and two "
                f"of numbers: {', '.join(_SCHEMA.names)}."
            ) from None
        for name in _SCHEMA.names[2:]:
            values = batch[name].to_numpy(zero_copy_only=False)
            for row in np.flatnonzero(~((values >= 0) & (values <= 1))):
                raise InputError(
                    f"{file.name}:{before + row + 1}: its {name} is {batch[name][row]}. Give a "
                    "probability."
                )
        before += batch.num_rows
        yield batch


def _ids(words: pa.ChunkedArray, known: Mapping[str, int]) -> Array:
    places = pc.index_in(words, pa.array([*known, None], pa.string())).fill_null(-1)
    ids: Array = np.array([*known.values(), NULL, UNKNOWN])[np.array(places, np.int64)]
    return ids
