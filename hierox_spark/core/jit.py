"""The `kernel` decorator: numba's `njit`, with a cache that also works on executors.

numba's own cache is tied to the path of a source file, so it misses whenever Spark unpacks the
package somewhere new, and it overlooks a change to a kernel called from another file. This one is
keyed by the text of the kernel's module and of the package's modules that it imports.
"""

import fcntl
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import xxhash
from numba.core import caching

F = TypeVar("F", bound=Callable[..., Any])

_IMPORT = re.compile(r"^from (hierox_spark[\w.]*) import", re.MULTILINE)


def kernel(function: F) -> F:
    """Compile `function` on first use. It releases the GIL and divides as numpy does."""
    return _compiled(function)


def inlined(function: F) -> F:
    """Like `kernel`, for a small helper of a hot loop, where a call's own cost would show."""
    return _compiled(function, inline="always")


def _compiled(function: F, **options: str) -> F:
    dispatcher = numba.njit(function, nogil=True, error_model="numpy", **options)
    if not numba.config.DISABLE_JIT and _cache_folder() is not None:
        dispatcher._cache = _Cache(function)
    return cast(F, dispatcher)


@cache
def _cache_folder() -> Path | None:
    """Return the first usable folder. Cached code is run, so a shared one must be ours alone."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    own = Path(os.environ.get("HIEROX_CACHE") or Path(home, "hierox")) / "kernels"
    with suppress(OSError):
        own.mkdir(parents=True, exist_ok=True)
        if os.access(own, os.W_OK):
            return own
    with suppress(OSError):
        shared = Path(tempfile.gettempdir(), f"hierox-kernels-{os.getuid()}")
        shared.mkdir(mode=0o700, exist_ok=True)
        status = shared.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return shared
    return None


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


class _Locator(caching._CacheLocator):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._py_file = function.__code__.co_filename
        self._module = function.__module__

    @classmethod
    def from_function(cls, function: Callable[..., Any], _file: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        return f"{_cache_folder()}/{self._module}-{self.get_source_stamp()}"

    def get_source_stamp(self) -> str:
        return _source_digest(self._module)

    def get_disambiguator(self) -> str:
        return str(numba.__version__)


class _CacheImpl(caching.CompileResultCacheImpl):  # type: ignore[misc]
    _locator_classes = (_Locator,)


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _CacheImpl

    def save_overload(self, signature: Any, code: Any) -> None:
        # Workers that save different signatures at once would pick the same file name.
        with suppress(OSError), open(f"{_cache_folder()}/lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            super().save_overload(signature, code)
