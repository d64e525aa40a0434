"""Keep compiled kernels on disk, for executors too. It saves most of a minute in every run.

numba's own cache is tied to the path of a source file, so it misses whenever Spark unpacks the
package somewhere new, and it overlooks a change to a kernel called from another file. This one is
keyed by the text of the kernel's module and of the package's modules that it imports.
"""

import fcntl
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numba
import xxhash

from hierox_spark.runtime.cache import cache_folder, chosen_folder

_IMPORT = re.compile(r"^from (hierox_spark[\w.]*) import", re.MULTILINE)


def keep_compiled(dispatcher: Any) -> None:
    """Give a kernel our cache, or numba's own if the private names that ours needs are gone."""
    chosen, writable = chosen_folder("kernels"), cache_folder("kernels")
    try:
        if dispatcher._cache is not None:
            kept = _cache_class(chosen)(dispatcher.py_func)
            if writable not in (chosen, None):
                kept, filled = _cache_class(writable)(dispatcher.py_func), kept
                kept.filled = filled
            dispatcher._cache = kept
    except (ImportError, AttributeError, TypeError):
        with suppress(RuntimeError):  # it has found no folder
            dispatcher.enable_caching()


@cache
def _source(module: str) -> str:
    spec: Any = find_spec(module)
    return spec.loader.get_source(module) or ""


@cache
def _source_digest(module: str) -> str:
    modules = [module]
    for name in modules:
        modules += [found for found in _IMPORT.findall(_source(name)) if found not in modules]
    return xxhash.xxh3_64_hexdigest("".join(map(_source, modules)).encode())


@cache
def _cache_class(folder: Path) -> Any:
    from numba.core import caching
    from numba.core.runtime import rtsys

    load = caching.FunctionCache._load_overload

    class Locator(caching._CacheLocator):  # type: ignore[misc]
        def __init__(self, function: Callable[..., Any]) -> None:
            self._py_file, self._module = function.__code__.co_filename, function.__module__

        @classmethod
        def from_function(cls, function: Callable[..., Any], _file: str) -> "Locator":
            return cls(function)

        def get_cache_path(self) -> str:
            return f"{folder}/{self._module}-{self.get_source_stamp()}"

        def get_source_stamp(self) -> str:
            return _source_digest(self._module)

        def get_disambiguator(self) -> str:
            return str(numba.__version__)

    class Results(caching.FunctionCache._impl_class):  # type: ignore[misc]
        _locator_classes = (Locator,)

    class Cache(caching.FunctionCache):  # type: ignore[misc]
        _impl_class = Results
        filled: Any = None  # a read-only cache, which is asked first

        def load_overload(self, signature: Any, context: Any) -> Any:
            found = self.filled and self.filled.load_overload(signature, context)
            # numba would first import its whole compiler, which takes each process half a second.
            rtsys.initialize(context)
            with suppress(OSError):  # what cannot be read is compiled
                return found or load(self, signature, context)

        def save_overload(self, signature: Any, code: Any) -> None:
            # Workers that save different signatures at once would pick the same file name.
            with suppress(OSError), open(folder / "lock", "w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                super().save_overload(signature, code)

    return Cache
