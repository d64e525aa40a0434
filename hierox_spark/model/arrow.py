"""A pruned grammar as one Arrow table."""

import pyarrow as pa

from hierox_spark.model.pruning import Grammar
from hierox_spark.model.reader import StoredModel
from hierox_spark.model.rules import SCHEMA, SCORES, Rules
from hierox_spark.settings.pruning import Pruning


def pruned_table(model: StoredModel, pruning: Pruning) -> pa.Table:
    """Return the rules that `pruning` keeps, with their probabilities computed again."""

    def table(rules: Rules) -> pa.Table:
        columns = {
            "source": model.vocabulary.source.column(rules.source),
            "target": model.vocabulary.target.column(rules.target),
            **{name: getattr(rules, name) for name in SCORES},
            "links": rules.links,
        }
        return pa.table(columns).cast(SCHEMA)

    return pa.concat_tables(Grammar(model, pruning).map(table))
