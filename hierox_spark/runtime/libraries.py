"""The libraries that tasks need, and an archive of the driver's own copies for executors."""

import tarfile
from importlib.metadata import Distribution, PackageNotFoundError, distribution
from importlib.util import find_spec
from pathlib import Path
from typing import BinaryIO

from hierox_spark.errors import InputError

# Each is imported under the name that it is installed by.
NEEDED = (
    *("numpy", "numba", "llvmlite", "pyarrow", "fsspec", "xxhash", "webencodings", "regex"),
    *("langcodes", "language_data", "py3langid", "sentencepiece"),
)
OPTIONAL = ("sacremoses", "s3fs", "gcsfs", "adlfs")

# What these have installed is linked to the system's libraries, and would not run elsewhere.
_SYSTEM_INSTALLERS = ("conda", "debian", "dpkg", "rpm")


def installed_libraries() -> list[Distribution]:
    """Return the needed libraries, the optional ones that are here, and all that those require."""
    from packaging.requirements import Requirement

    wanted = [(name, "") for name in (*NEEDED, *filter(find_spec, OPTIONAL))]
    found = {}
    for name, extra in wanted:
        library = _portable(name)
        found[library.name.lower()] = library
        for required in map(Requirement, library.requires or ()):
            if required.marker is None or required.marker.evaluate({"extra": extra}):
                more = [(required.name, each) for each in ("", *required.extras)]
                wanted += [each for each in more if each not in wanted]
    return [found[name] for name in sorted(found)]


def _portable(name: str) -> Distribution:
    remedy = "Install hierox with pip in a virtual environment, and pack from there."
    try:
        library = distribution(name)
    except PackageNotFoundError:
        raise InputError(f"{name} is not installed, and executors need it. {remedy}") from None
    if not library.files or (library.read_text("INSTALLER") or "").strip() in _SYSTEM_INSTALLERS:
        raise InputError(f"{name} was not installed from a wheel, so it cannot be moved. {remedy}")
    return library


def write_archive(libraries: list[Distribution], stream: BinaryIO) -> None:
    """Write a tar file that serves as `PYTHONPATH`, once Spark has unpacked it."""
    files = {str(file): file for library in libraries for file in library.files or ()}
    with tarfile.open(fileobj=stream, mode="w|", dereference=True) as archive:
        for name, file in sorted(files.items()):
            is_script = file.is_absolute() or file.parts[0] == ".."
            if not is_script and file.suffix != ".pyc" and (path := Path(file.locate())).is_file():
                archive.add(path, name)
