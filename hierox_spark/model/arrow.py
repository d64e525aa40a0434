"""A pruned grammar as one Arrow table."""

import pyarrow as pa

from hierox_spark.model.pruning import Grammar
from hierox_spark.model.reader import StoredModel
from hierox_spark.model.rules import SCHEMA, Rules
from hierox_spark.model.tables import rule_columns
from hierox_spark.settings.pruning import Pruning


def pruned_table(model: StoredModel, pruning: Pruning) -> pa.Table:
    """Return the rules that `pruning` keeps, with their probabilities computed again."""

    def table(rules: Rules) -> pa.Table:
        return pa.table(rule_columns(rules, model.vocabulary)).select(SCHEMA.names).cast(SCHEMA)

    return pa.concat_tables(Grammar(model, pruning).map(table))
