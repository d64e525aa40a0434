"""A flag that the chosen method has no use for is refused, and never passed over."""

import pytest

from hierox_spark import open_model
from hierox_spark.errors import InputError
from hierox_spark.methods.registry import METHODS, chosen_method
from hierox_spark.settings.options import flag
from tests.inspection.support import relabelled
from tests.support import ROOT

ON_PHRASES = set(METHODS) - {"backoff", "vb-forest"}
WITH_A_PRIOR = {"vb", "vb-unary", "vb-loo", "gibbs"}

# A value for each setting, and the methods that use it.
USES = {
    "max_span": (7, set(METHODS)),
    "max_nonterminals": (1, set(METHODS)),
    "max_source_symbols": (4, set(METHODS)),
    "unaligned": ("loose", ON_PHRASES),
    "min_frequency": (2, ON_PHRASES),
    "coverage": (False, ON_PHRASES),
    "max_derivations": (50, ON_PHRASES),
    "iterations": (4, WITH_A_PRIOR | {"backoff", "vb-forest"}),
    "alpha": (0.3, WITH_A_PRIOR),
    "type_alpha": (2, {"vb"}),
    "seed": (1, {"gibbs", "backoff"}),
    "exchange": ("need", WITH_A_PRIOR),
    "broadcast_limit": (9, WITH_A_PRIOR),
    "driver_gigabytes": (1, {"greedy"}),
    "rule_mean": ("geometric", WITH_A_PRIOR),
    "type_mean": ("geometric", {"vb-unary", "gibbs"}),
    "warm_start": ("old", {"vb", "vb-unary"}),
    "burn_in": (200, {"gibbs"}),
    "thin": (5, {"gibbs"}),
    "back_off": (False, {"backoff"}),
    "extraction": ("tables", {"backoff"}),
    "samples": (2, {"backoff"}),
    "lexical_weights": ("model1", {"backoff"}),
    "max_length": (9, {"backoff"}),
    "beam": (2.0, {"backoff"}),
    "batches": (3, {"backoff"}),
}


@pytest.mark.parametrize("name", USES)
def test_another_methods_flag_is_refused(name, warnings):
    value, users = USES[name]
    for method in users:
        chosen_method({"method": method, name: value})
    for method in METHODS.keys() - users:
        with pytest.raises(InputError, match=f"--method {method} has no use for {flag(name)}"):
            chosen_method({"method": method, name: value})
    assert warnings == []


def test_backoff_uses_the_flags_of_the_heuristic_when_it_hands_over_to_that(warnings):
    chosen_method({"method": "backoff", "extraction": "exhaustive", "unaligned": "loose"})
    assert warnings == []


@pytest.mark.parametrize("name", METHODS)
def test_explain_goes_by_the_scoring_that_a_method_declares(name, tmp_path, monkeypatch):
    scoring = METHODS[name].scoring._replace(basis="Its own.", rule=lambda model, rule: 0.0)
    monkeypatch.setattr(METHODS[name], "scoring", scoring)
    folder = relabelled(ROOT / "tests/stored/version-1/model", tmp_path / "m", method=name)
    found = open_model(folder).explain("le chien", "the dog")
    assert found["basis"] == "Its own." and found["derivations"]
