"""Joshua's grammar: bare values of -ln p, which Joshua negates as it loads them."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hierox_spark.exports.escaping import SENTENCE_MARKS, SEPARATORS, Escaping
from hierox_spark.exports.format import Format, StarterConfig, four_scores, natural_weights
from hierox_spark.exports.numbers import decimals
from hierox_spark.exports.text import lines
from hierox_spark.model.rules import Rules
from hierox_spark.runtime.numeric.arrays import Array

_ESCAPING = Escaping(
    re.compile(rf"[\[\]|]|{SENTENCE_MARKS}|{SEPARATORS}"),
    {"[": "-lsb-", "]": "-rsb-", "|": "-pipe-"},
)

_GLUE = """\
[GOAL] ||| <s> ||| <s> ||| 0
[GOAL] ||| [GOAL,1] [X,2] ||| [GOAL,1] [X,2] ||| -1
[GOAL] ||| [GOAL,1] </s> ||| [GOAL,1] </s> ||| 0
"""
_MODEL = "feature-function = LanguageModel -lm_type berkeleylm"
_UNTUNED = {f"tm_pt_{at}": 0.2 for at in range(4)}
_UNTUNED |= {"tm_glue_0": 0, "OOVPenalty": 1, "WordPenalty": -2}


def _lines(rules: Rules, source: pa.Array, target: pa.Array, extra: Sequence[Array]) -> pa.Buffer:
    values = [*map(np.log, four_scores(rules)), *extra]
    # Joshua drops an empty last field, and its packer then crashes for want of it.
    links = pc.if_else(pc.equal(rules.links.dictionary, ""), " ", rules.links.dictionary)
    return lines(
        *("[X] ||| ", source, " ||| ", target, " ||| "),
        *(decimals([-value for value in values]), " ||| "),
        *(links.take(rules.links.indices), "\n"),
    )


def _companions(starter: StarterConfig) -> dict[str, str]:
    off, lm, order = starter.lm_line
    if starter.weights is None:
        unknown, own = "", _UNTUNED | {f"{off}lm_0": 1}
    else:
        unknown, own = " -oov_feature", _tuned(starter.weights, off)
    weights = "".join(f"{name} {weight:g}\n" for name, weight in own.items())
    models = f"{off}{_MODEL} -lm_order {order} -lm_file {lm}{unknown}\n"
    for at, each in starter.class_models.items():
        models += (
            f"{_MODEL} -lm_order {each.order} -lm_file {each.model} -class_map {each.classes}\n"
        )
        weights += f"lm_{at} {each.weight:g}\n"
    configuration = f"""\
# {starter.title}:  joshua -c {starter.stem}.config
tm = thrax -owner pt -maxspan {starter.max_span} -path {starter.grammar}
tm = thrax -owner glue -maxspan -1 -path {starter.stem}.glue
default-non-terminal = X
goal-symbol = GOAL
pop-limit = 200
top-n = 0
output-format = %s

feature-function = OOVPenalty
feature-function = WordPenalty
{models}
{weights}"""
    return {".glue": _GLUE, ".config": configuration}


def _class_map(classes: Iterable[tuple[str, str]]) -> str:
    return "<s> <s>\n</s> </s>\n" + "".join(f"{word} {name}\n" for word, name in classes)


def _tuned(weights: Mapping[str, float], off: str) -> dict[str, float]:
    """Joshua counts -100 for a copied word, and -1 / ln 10 for any word."""
    return {
        **{f"tm_pt_{at}": weight for at, weight in enumerate(natural_weights(weights))},
        "tm_glue_0": weights["glue"],
        "OOVPenalty": weights["pass_through"] / -100,
        "WordPenalty": -weights["words"] * math.log(10),
        f"{off}lm_0": weights["lm"],
        f"{off}lm_0_oov": weights["lm_unknown"],
    }


FORMAT = Format(
    _ESCAPING,
    ("[X,1]", "[X,2]"),
    ("[X,1]", "[X,2]"),
    _lines,
    _companions,
    takes_weights=True,
    class_map=_class_map,
    highest_order=None,
)
