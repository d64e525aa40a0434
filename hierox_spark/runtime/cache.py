"""Where compiled code is kept between runs."""

import os
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path


def chosen_folder(name: str) -> Path:
    """Return the first place to look for cached code. It may be read-only, as in an image."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("HIEROX_CACHE") or Path(home, "hierox")).absolute() / name


@cache
def cache_folder(name: str) -> Path | None:
    """Return a writable folder called `name`, or None if there can be none.

    It is the `chosen_folder`, or else in the temporary folder. Cached code is run, so a folder in a
    shared place must be ours alone.
    """
    own = chosen_folder(name)
    with suppress(OSError):
        own.mkdir(parents=True, exist_ok=True)
        if os.access(own, os.W_OK):
            return own
    with suppress(OSError):
        shared = Path(tempfile.gettempdir(), f"hierox-{name}-{os.getuid()}")
        shared.mkdir(mode=0o700, exist_ok=True)
        status = shared.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return shared
    return None
