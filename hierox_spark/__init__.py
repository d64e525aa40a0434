"""Learn Hiero translation grammars from parallel text, on Spark.

The public API is the names in `__all__`, and the three functions of `hierox_spark.mt.api`. Every
other module is internal.
"""

from hierox_spark.api import (
    Model,
    Translator,
    align,
    build,
    export,
    extract,
    open_model,
    open_translator,
    prune,
    retrain,
    train,
    translate_column,
)
from hierox_spark.errors import HieroxError, InputError
from hierox_spark.summary import Summary
from hierox_spark.version import __version__

__all__ = [
    "HieroxError",
    "InputError",
    "Model",
    "Summary",
    "Translator",
    "__version__",
    "align",
    "build",
    "export",
    "extract",
    "open_model",
    "open_translator",
    "prune",
    "retrain",
    "train",
    "translate_column",
]
