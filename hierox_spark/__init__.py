"""Learn Hiero translation grammars from parallel text, on Spark.

The names in `__all__` are the public API. Every module below this one is internal.
"""

from hierox_spark.api import export, extract, train
from hierox_spark.errors import HieroxError, InputError
from hierox_spark.summary import Summary
from hierox_spark.version import __version__

__all__ = ["HieroxError", "InputError", "Summary", "__version__", "export", "extract", "train"]
