"""The ways of counting rules. Each is the `Learner` class of one module, listed here."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hierox_spark.methods.base import Method

METHODS = ("vb", "heuristic", "vb-loo", "vb-unary", "gibbs", "greedy", "backoff")
"""The values of `--method`. A method's module is imported only when it is used."""


def method_class(name: str) -> "type[Method]":
    """Return the class of a method."""
    found: type[Method] = import_module(f"{__name__}.{name.replace('-', '_')}").Learner
    return found
