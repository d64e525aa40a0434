"""The values of `--method`, each of which refuses the flags that it has no use for."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from hierox_spark.errors import InputError
from hierox_spark.methods import heuristic
from hierox_spark.methods.backoff import learner as backoff
from hierox_spark.methods.gibbs import learner as gibbs
from hierox_spark.methods.greedy import learner as greedy
from hierox_spark.methods.vb import learner as vb
from hierox_spark.methods.vb_forest import learner as vb_forest
from hierox_spark.methods.vb_loo import learner as vb_loo
from hierox_spark.settings.aligning import Aligning, Screening
from hierox_spark.settings.corpus import CorpusSettings
from hierox_spark.settings.options import flag, names_of, one_of
from hierox_spark.settings.training import Capacity, Learning, Running, Spans
from hierox_spark.stages.method import Method

METHODS: dict[str, type[Method]] = {
    "vb": vb.VariationalBayes,
    "vb-forest": vb_forest.VariationalForest,
    "heuristic": heuristic.Heuristic,
    "vb-loo": vb_loo.LeaveOneOut,
    "vb-unary": vb.UnaryVariationalBayes,
    "gibbs": gibbs.Gibbs,
    "greedy": greedy.Greedy,
    "backoff": backoff.BackOff,
}

OWN_SETTINGS = tuple(dict.fromkeys(it for each in METHODS.values() for it in each.own_settings))
TRAINING_SETTINGS = (
    *(CorpusSettings, Screening, Aligning, Spans, Learning),
    *(*OWN_SETTINGS, Running, Capacity),
)
"""All that `train` and `retrain` both take."""

_USED_BY_ALL = {"method", "max_span", "max_source_symbols", "max_nonterminals", "max_rules"}


def chosen_method(values: Mapping[str, Any]) -> Method:
    """Return the method that `values` ask for, having refused what it cannot use."""
    name = Learning.take(values).method
    method = METHODS[one_of("method", name, METHODS)](values)
    given = {name for group in OWN_SETTINGS for name in group.given(values)}
    given |= {name for it in (Spans, Learning, Capacity) for name in it.take(values).changed()}
    used = {*_USED_BY_ALL, *method.defaults, *method.also_uses, *names_of(*method.own_settings)}
    if unused := given - used:
        raise InputError(f"--method {name} has no use for {flag(min(unused))}. Leave it out.")
    return method


def defaults_by_method() -> dict[str, str]:
    """Describe each default that a method sets, as in `10 for vb, vb-unary; 3 for vb-loo`."""
    users: dict[str, dict[Any, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name, method in METHODS.items():
        for setting, value in method.defaults.items():
            users[setting][value].append(name)
    return {
        setting: "; ".join(f"{value} for {', '.join(names)}" for value, names in values.items())
        for setting, values in users.items()
    }
