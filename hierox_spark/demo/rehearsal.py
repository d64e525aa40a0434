"""Compile the kernels of the demo that need no Spark: the decoder's, which take the longest.

`./run` has this module run while Spark is being installed.
"""

import tempfile

import numpy as np
import pyarrow as pa

from hierox_spark.demo import translated
from hierox_spark.model.reader import StoredModel
from hierox_spark.model.rules import SCORES, Rules
from hierox_spark.model.tables import Symbols, Vocabulary, lexicon_table, rule_columns, store_table
from hierox_spark.rules.lexicon import Lexicon, word_keys
from hierox_spark.runtime.numeric.arrays import Ragged
from hierox_spark.runtime.storage.location import Location


def _model_of_one_rule(folder: Location) -> StoredModel:
    vocabulary = Vocabulary(Symbols(["maison"]), Symbols(["house"]))
    word = Ragged(np.zeros(1, np.int32), np.arange(2))
    zero, one = np.zeros(1, np.int64), np.ones(1)
    scores = dict.fromkeys(SCORES, one)
    rules = Rules(word, word, links=pa.array(["0-0"]), target_id=zero, **scores)
    tables = {
        "rules": pa.table(rule_columns(rules, vocabulary)),
        "lexicon": lexicon_table(Lexicon(word_keys(zero, zero), one, one), vocabulary),
    }
    files = {name: [store_table(folder, name, 0, [it]).as_json()] for name, it in tables.items()}
    return StoredModel(folder, {"tables": files, "settings": {"max_span": 10}}, vocabulary)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        print(translated(_model_of_one_rule(Location(temporary))))
