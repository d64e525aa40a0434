"""Chain the stages that lead to a model."""

from hierox_spark.methods import method_class
from hierox_spark.methods.base import Parsing
from hierox_spark.pipeline import Request, carry_out
from hierox_spark.settings import Learning
from hierox_spark.summary import Summary
from hierox_spark.training.from_links import FromLinks
from hierox_spark.training.from_text import FromText


def train(request: Request) -> Summary:
    """Write a model."""
    parses = issubclass(method_class(Learning.take(request.values).method), Parsing)
    return carry_out(request, (FromText if parses else FromLinks)(request.values))
