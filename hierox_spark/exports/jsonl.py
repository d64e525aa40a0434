"""JSON lines: words as strings, nonterminals as 1 and 2, and numbers in full precision."""

from collections.abc import Sequence

import pyarrow as pa

from hierox_spark.exports.format import Format
from hierox_spark.exports.text import TextTable, lines
from hierox_spark.model.links import LINK_TEXTS, link_codes
from hierox_spark.model.rules import SCORES, Rules
from hierox_spark.runtime.numeric.arrays import Array

_FIELDS = [name for name in SCORES if name != "weight"]
_LINKS = TextTable.of([f"[{text.replace('-', ', ')}]" for text in LINK_TEXTS], ", ")


def _lines(rules: Rules, source: pa.Array, target: pa.Array, _: Sequence[Array]) -> pa.Buffer:
    numbers = [
        piece for name in _FIELDS for piece in (f', "{name}": ', pa.array(getattr(rules, name)))
    ]
    links = _LINKS.spell(link_codes(rules.links.dictionary)).take(rules.links.indices)
    return lines(
        *('{"source": [', source),
        *('], "target": [', target, "]"),
        *numbers,
        *(', "links": [', links, "]}\n"),
    )


FORMAT = Format(None, ("1", "2"), ("1", "2"), _lines, separator=", ")
