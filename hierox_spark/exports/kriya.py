"""Kriya's grammar: exactly three fields, with four values of ln p."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from hierox_spark.exports.escaping import FIELD_MARK, SENTENCE_MARKS, SEPARATORS, Escaping
from hierox_spark.exports.format import Format, StarterConfig, four_scores
from hierox_spark.exports.numbers import decimals
from hierox_spark.exports.text import lines
from hierox_spark.model.rules import Rules
from hierox_spark.runtime.numeric.arrays import Array

# Kriya looks for `X__` and `S__` anywhere in a rule, and its trie ends a key with `$$$`.
_OWN_MARKS = r"(?<=[XS])_(?=_)|^\$(?=\$\$\Z)"
_ESCAPING = Escaping(re.compile(rf"{_OWN_MARKS}|{FIELD_MARK}|{SENTENCE_MARKS}|{SEPARATORS}"))
_CERTAIN = 0.9999
"""What Kriya's own extractor writes for a probability of 1."""

_GLUE = """\
X__1 ||| X__1 ||| 0
S__1 X__2 ||| S__1 X__2 ||| 1
"""


def _lines(rules: Rules, source: pa.Array, target: pa.Array, _: Sequence[Array]) -> pa.Buffer:
    logs = [np.log(np.where(p >= 1, _CERTAIN, p)) for p in four_scores(rules)]
    return lines(source, " ||| ", target, " ||| ", decimals(logs), "\n")


def _companions(starter: StarterConfig) -> dict[str, str]:
    off, lm, order = starter.lm_line
    configuration = f"""\
# A starter configuration, with weights that are not tuned:
#   decoder.py --config {starter.stem}.ini --inputfile IN --outputfile OUT

[hiero-options]
fr-rule-terms={starter.max_source_symbols}
cbp=200

[glue-file]
{starter.stem}.glue

[ttable-file]
5 {starter.grammar}

[ttable-limit]
20

[lmodel-file]
{off}{order} {lm}

[weight_lm]
{off}0.5

[weight_tm]
0.2 0.2 0.2 0.2 0.2

[weight_wp]
-1

[weight_glue]
0.1

[n-best-list]
one-best=true
"""
    return {".glue": _GLUE, ".ini": configuration}


_GAPS = ("X__1", "X__2")
FORMAT = Format(_ESCAPING, _GAPS, _GAPS, _lines, _companions, reads_gzip=False)
