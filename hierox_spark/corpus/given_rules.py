"""Find among a model's rules those of a table that the user has filtered, for `prune --rules`.

Workers read the table and the model, and give the driver only hashes: one of each rule, and one of
each of its values, which show whether the user has changed any.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import xxhash

from hierox_spark.corpus.files import InputFile, find_parts
from hierox_spark.corpus.frames import Frame
from hierox_spark.corpus.readers.columnar import batches_of
from hierox_spark.corpus.report import quoted
from hierox_spark.errors import InputError
from hierox_spark.model.pruned import methods_columns
from hierox_spark.model.reader import RowGroup, StoredModel
from hierox_spark.model.rules import SCHEMA
from hierox_spark.model.tables import Symbols
from hierox_spark.model.workers import Workers
from hierox_spark.rules.hashes import rule_hashes
from hierox_spark.runtime.numeric.arrays import Array, Ragged, offsets_of
from hierox_spark.runtime.numeric.hashing import Numbering, hashes
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.tables import TableFile, is_spark_frame, store_local_table
from hierox_spark.settings.corpus import CorpusSettings

StoreFrame = Callable[[Any, Location, Any], list[TableFile]]
"""Has a cluster write the rows of a DataFrame below a folder."""

_SIDES = ("source", "target")
_FIXED = ("count", "weight", "lex_target_given_source", "lex_source_given_target", "links")
"""The columns that no pruning changes. A method may have more."""


class _Hashed(NamedTuple):
    """Each rule's `rule_hashes`, and 32 bits for each of its fixed values, or 0 if it has none."""

    rules: Array
    values: Array

    @staticmethod
    def joined(parts: Sequence["_Hashed"], model: StoredModel) -> "_Hashed":
        none = np.empty((0, 2), np.uint64), np.empty((0, len(_fixed(model))), np.uint32)
        return _Hashed(*map(np.concatenate, zip(none, *parts, strict=True)))


def given_rules(
    rules: Any, store_frame: StoreFrame | None, workers: Workers, scratch: Location
) -> Array:
    """Return a bit for each rule of the model: whether `rules`, a path or a table, has it."""
    model, files = workers.model, _files(rules, store_frame, workers, scratch)
    parts = list(workers.map("read --rules", _of_file, files))
    starts = offsets_of([len(part.rules) for part in parts])
    given = _Hashed.joined(parts, model)
    del parts
    if not len(given.rules):
        raise InputError("--rules has no rule. Filter less.")
    numbering = Numbering(2, len(given.rules))
    ids = numbering.ids(given.rules)

    own = np.zeros((numbering.size, given.values.shape[1]), np.uint32)
    bits, start = np.zeros(model.size // 8 + 1, np.uint8), 0
    for group in workers.scan("find --rules", partial(_of_group, _fixed(model))):
        found = numbering.find(group.rules)
        kept = np.flatnonzero(found >= 0)
        own[found[kept]] = group.values[kept]
        places, start = kept + start, start + len(found)
        np.add.at(bits, places >> 3, (128 >> (places & 7)).astype(np.uint8))

    own = own[ids]
    is_lacked, is_changed = own[:, 0] == 0, (given.values != 0) & (given.values != own)
    if len(wrong := np.flatnonzero(is_lacked | is_changed.any(axis=1))):
        first = wrong[0]
        file = np.searchsorted(starts, first, side="right") - 1
        (rule,) = workers.map("name a rule", _named, [(files[file], int(first - starts[file]))])
        column = _fixed(model)[is_changed[first].argmax()]
        problem = "is not in the model" if is_lacked[first] else f"differs in its {column}"
        raise InputError(
            f"{rule} {problem}. Of the {len(ids):,} rows, {len(wrong):,} "
            f"{'is' if len(wrong) == 1 else 'are'} not the model's. Filter this model's rules, and "
            "neither add nor change any."
        )
    return bits


def _files(
    rules: Any, store_frame: StoreFrame | None, workers: Workers, scratch: Location
) -> Sequence[InputFile]:
    if isinstance(rules, str):
        files = (InputFile("rules", it, CorpusSettings.max_expansion) for it in find_parts(rules))
        return [file.elsewhere() for file in files]
    if is_spark_frame(rules):
        assert store_frame is not None
        store = partial(store_frame, workers.cluster)
        frame = Frame("rules", "the DataFrame", lambda folder: store(folder, rules))
    else:
        frame = Frame("rules", "the table", lambda folder: store_local_table(folder, rules))
    return frame.pieces(scratch / "corpus")


def _fixed(model: StoredModel) -> list[str]:
    return [*_FIXED, *methods_columns(model.manifest)]


def _of_group(names: Sequence[str], group: RowGroup) -> _Hashed:
    values = [_value_hashes(name, column) for name, column in group.columns(names).items()]
    return _Hashed(rule_hashes(*map(group.side, _SIDES)), np.column_stack(values))


def _of_file(model: StoredModel, file: InputFile) -> _Hashed:
    names, parts = _fixed(model), []
    for columns in _columns(file, names):
        source = _symbols(model.vocabulary.source, columns["source"])
        target = _symbols(model.vocabulary.target, columns["target"])
        absent = np.zeros(source.size, np.uint32)
        values = [_value_hashes(it, columns[it]) if it in columns else absent for it in names]
        parts.append(_Hashed(rule_hashes(source, target), np.column_stack(values)))
    return _Hashed.joined(parts, model)


def _columns(file: InputFile, names: Sequence[str]) -> Iterator[Mapping[str, pa.Array]]:
    """Yield each batch's sides, and those of the named columns that it has, in a model's types."""
    for batch in batches_of(file):
        columns = {}
        for name in (*_SIDES, *(it for it in names if it in batch.column_names)):
            kind = SCHEMA.field(name).type if name in SCHEMA.names else pa.float64()
            try:
                columns[name] = batch[name].cast(kind)
            except (KeyError, pa.ArrowException):
                raise InputError(
                    f"{file.name}: it needs one column {name}, of the type {kind}. Keep the "
                    "columns as the model's rules/ has them."
                ) from None
        yield columns


def _symbols(symbols: Symbols, side: pa.Array) -> Ragged:
    """A null or a word that the model lacks gets an id that none of its rules has."""
    words = side.flatten().dictionary_encode(null_encoding="encode")
    ids = symbols.ids(words.dictionary)
    ids[words.dictionary.is_null().to_numpy(zero_copy_only=False)] = len(symbols.words)
    lengths = side.value_lengths().fill_null(0).to_numpy()
    return Ragged(ids[words.indices.to_numpy()], offsets_of(lengths))


def _value_hashes(name: str, column: pa.Array) -> Array:
    if name == "links":
        coded = column.cast(pa.string()).dictionary_encode(null_encoding="encode")
        texts = (str(it).encode() for it in coded.dictionary.to_pylist())
        bits = np.fromiter(map(xxhash.xxh3_64_intdigest, texts), np.uint64)[coded.indices]
    else:
        bits = np.array(column, np.float64).view(np.uint64)
    return hashes(bits.reshape(-1, 1)).astype(np.uint32) | np.uint32(1)


def _named(_: StoredModel, place: tuple[InputFile, int]) -> str:
    """Return a row's file, number and rule, for a message."""
    file, row = place
    number = row + 1 + file.before
    for columns in _columns(file, ()):
        if row < len(columns["source"]):
            break
        row -= len(columns["source"])
    sides = (" ".join(map(str, columns[side][row].as_py() or ())) for side in _SIDES)
    return f"{file.name}:{number}: the rule {quoted(' → '.join(sides), 120)}"
