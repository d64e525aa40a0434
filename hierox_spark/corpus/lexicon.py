"""Word translation tables that come with phrase pairs.

They are in the shape of a model's `lexicon/`, whoever wrote them, or are Moses': `e f w(e|f)` in
lex.f2e, and `f e w(f|e)` in lex.e2f.
"""

from array import array
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.readers.columnar import batches_of
from hierox_spark.corpus.report import quoted
from hierox_spark.corpus.text import WORD, numbered_lines
from hierox_spark.errors import InputError
from hierox_spark.rules.keys import UNKNOWN
from hierox_spark.rules.lexicon import NULL, Lexicon, word_keys
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.settings.corpus import CorpusSettings

_Sides = Sequence[Mapping[str, int]]
_SCHEMA = pa.schema(
    {
        "source": pa.string(),
        "target": pa.string(),
        "p_target_given_source": pa.float64(),
        "p_source_given_target": pa.float64(),
    }
)


def read_moses_tables(
    f2e: Sequence[InputFile], e2f: Sequence[InputFile], ids: _Sides, settings: CorpusSettings
) -> Lexicon:
    """Return the entries whose words are known. A probability is NaN if its file lacks it."""
    forward, target_given_source = _table(f2e, ids[::-1], settings)
    backward, source_given_target = _table(e2f, ids, settings)
    pairs = np.concatenate([forward[:, ::-1], backward])
    keys, places = np.unique(word_keys(pairs[:, 0], pairs[:, 1]), return_inverse=True)
    probabilities = np.full((2, len(keys)), np.nan)
    probabilities[0, places[: len(forward)]] = target_given_source
    probabilities[1, places[len(forward) :]] = source_given_target
    return Lexicon(keys, *probabilities)


def _table(
    files: Sequence[InputFile], known: _Sides, settings: CorpusSettings
) -> tuple[Array, Array]:
    """Return the (predicted, given) ids of the entries whose words are known, and their values."""
    predicted, given = ({**side, "NULL": NULL} for side in known)
    ids, values, mirrored = array("q"), array("d"), 0
    for first, second, probability in _entries(files, settings):
        if first in predicted and second in given:
            ids.extend((predicted[first], given[second]))
            values.append(probability)
        mirrored += first in given and second in predicted
    if not values or mirrored > 2 * len(values):
        raise InputError(
            f"{files[0].name}: its words do not match the corpus. Lines of --lex-f2e are 'target "
            "source probability', and lines of --lex-e2f 'source target probability'."
        )
    return np.array(ids).reshape(-1, 2), np.array(values)


def _entries(
    files: Sequence[InputFile], settings: CorpusSettings
) -> Iterator[tuple[str, str, float]]:
    for file in files:
        for number, line in numbered_lines(file, settings):
            if not (words := WORD.findall(line)):
                continue
            try:
                first, second, probability = words
                is_entry = 0 <= float(probability) <= 1
            except ValueError:
                is_entry = False
            if not is_entry:
                raise InputError(
                    f"{file.name}:{number}: expected two words and a probability, not "
                    f"{quoted(line)}. Mend the line."
                )
            if settings.lowercase and any(it not in (it.lower(), "NULL") for it in (first, second)):
                raise InputError(f"{file.name}: it has capitals. Leave out --lowercase.")
            yield first, second, float(probability)


def read_lexicon_table(name: str, files: Sequence[InputFile], ids: _Sides) -> Lexicon:
    """Return the entries whose words are among the source's and the target's `ids`."""
    table = pa.Table.from_batches((it for file in files for it in _checked(file)), _SCHEMA)
    source, target = (_ids(table[side], known) for side, known in enumerate(ids))
    is_known = (source != UNKNOWN) & (target != UNKNOWN)
    keys, first = np.unique(word_keys(source[is_known], target[is_known]), return_index=True)
    if len(keys) < is_known.sum():
        raise InputError(f"{name}: it has two rows for one pair of words. Give each pair once.")
    return Lexicon(keys, *(np.array(column)[is_known][first] for column in table.columns[2:]))


def _checked(file: InputFile) -> Iterator[pa.RecordBatch]:
    before = file.before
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
            if not (is_probability := (values >= 0) & (values <= 1)).all():
                row = int(is_probability.argmin())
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
