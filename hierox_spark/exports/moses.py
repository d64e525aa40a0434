"""Moses' hierarchical rule table, in which only the links say which nonterminal is which."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from hierox_spark.exports.escaping import SEPARATORS, Escaping
from hierox_spark.exports.format import Format, StarterConfig, four_scores, natural_weights
from hierox_spark.exports.numbers import decimals
from hierox_spark.exports.text import TextTable, lines
from hierox_spark.model.links import LINK_TEXTS, MAX_POSITION, link_codes
from hierox_spark.model.rules import Rules
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.numeric.jit import inlined, kernel

_ESCAPING = Escaping(
    re.compile(rf"""[|<>'"\[\]]|&(?!(?:amp|lt|gt|apos|quot|#124|#91|#93);)|{SEPARATORS}"""),
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", "'": "&apos;", '"': "&quot;"},
)
_LINKS = TextTable.of(LINK_TEXTS)

_GLUE = """\
<s> [X] ||| {begin} [S] ||| 1 ||| 0-0 ||| 0
[X][S] </s> [X] ||| [X][S] {end} [S] ||| 1 ||| 0-0 1-1 ||| 0
[X][S] [X][X] [X] ||| [X][S] [X][X] [S] ||| 2.718 ||| 0-0 1-1 ||| 0
"""
_UNTUNED = """\
UnknownWordPenalty0= 1
WordPenalty0= -1
PhrasePenalty0= 0.2
Rules= 0.2 0.2 0.2 0.2
Glue= 0.1
{off}LM0= 0.5
"""
_COPYING = "[always-create-direct-transopt]\n1\n\n"
"""Any word may be copied, as in hierox's decoder."""


def _lines(rules: Rules, source: pa.Array, target: pa.Array, extra: Sequence[Array]) -> pa.Buffer:
    word_links, chosen = link_codes(rules.links.dictionary), np.array(rules.links.indices)
    links = Ragged(*_with_gap_links(rules.source, rules.target, word_links, chosen))
    target_total = rules.weight / rules.p_source_given_target
    source_total = rules.weight / rules.p_target_given_source
    return lines(
        *(source, " [X] ||| "),
        *(target, " [X] ||| "),
        *(decimals([*four_scores(rules), *map(np.exp, extra)]), " ||| "),
        *(_LINKS.spell(links), " ||| "),
        *(decimals([target_total, source_total, rules.weight]), "\n"),
    )


@kernel
def _with_gap_links(
    source: Ragged, target: Ragged, word_links: Ragged, chosen: Array
) -> tuple[Array, Array]:
    """Return row `chosen[i]` of `word_links` with rule i's nonterminals linked too, sorted."""
    codes, bounds = word_links
    total = 0
    for row in chosen:
        total += bounds[row + 1] - bounds[row] + 2
    out, offsets, size = np.empty(total, np.int32), np.zeros(len(chosen) + 1, np.int64), 0
    for rule in range(len(chosen)):
        link, stop = bounds[chosen[rule]], bounds[chosen[rule] + 1]
        for i in range(source.offsets[rule + 1] - source.offsets[rule]):
            symbol = source.values[source.offsets[rule] + i]
            if symbol < 0:
                out[size] = i * MAX_POSITION + _place(target.values, target.offsets[rule], symbol)
                size += 1
            while link < stop and codes[link] < (i + 1) * MAX_POSITION:
                out[size], size, link = codes[link], size + 1, link + 1
        offsets[rule + 1] = size
    return out[:size], offsets


@inlined
def _place(symbols: Array, start: int, symbol: int) -> int:
    """Return the position of `symbol`, which is present, in the side that begins at `start`."""
    place = 0
    while symbols[start + place] != symbol:
        place += 1
    return place


def _companions(starter: StarterConfig) -> dict[str, str]:
    off, lm, order = starter.lm_line
    factors = [0, *starter.class_models]
    table = f"PhraseDictionaryMemory input-factor=0 output-factor={','.join(map(str, factors))}"
    if starter.weights is None:
        scores, copying, unknown, weights = 4, "", "", _UNTUNED.format(off=off)
    else:
        scores, copying, unknown = len(natural_weights(starter.weights)), _COPYING, " oov-feature=1"
        weights = _tuned(starter.weights, off)
    models = f"{off}KENLM name=LM0 factor=0 order={order} path={lm}{unknown}\n"
    for at, each in starter.class_models.items():
        models += f"KENLM name=LM{at} factor={at} order={each.order} path={each.model}\n"
        weights += f"LM{at}= {each.weight / math.log(10):g}\n"
    configuration = f"""\
# {starter.title}:  moses -f {starter.stem}.ini

[input-factors]
0

[search-algorithm]
3

[mapping]
0 T 0
1 T 1

[non-terminals]
X

[max-chart-span]
{starter.max_span}
1000

[cube-pruning-pop-limit]
200

{copying}[feature]
UnknownWordPenalty
WordPenalty
PhrasePenalty
{table} name=Rules num-features={scores} table-limit=20 path={starter.grammar}
{table} name=Glue num-features=1 path={starter.stem}.glue
{models}
[weight]
{weights}"""
    begin, end = ("|".join([marker] * len(factors)) for marker in ("<s>", "</s>"))
    return {".glue": _GLUE.format(begin=begin, end=end), ".ini": configuration}


def _tuned(weights: Mapping[str, float], off: str) -> str:
    """Moses takes natural logs, and counts -100 for a copied word and -1 for any word."""
    return f"""\
UnknownWordPenalty0= {weights["pass_through"] / -100:g}
WordPenalty0= {-weights["words"]:g}
PhrasePenalty0= 0
Rules= {" ".join(f"{weight:g}" for weight in natural_weights(weights))}
Glue= {weights["glue"]:g}
{off}LM0= {weights["lm"] / math.log(10):g} {weights["lm_unknown"]:g}
"""


_GAPS = ("[X][X]", "[X][X]")
FORMAT = Format(_ESCAPING, _GAPS, _GAPS, _lines, _companions, takes_weights=True)
