"""The libraries that a job needs, and an archive of this Python's own copies for a cluster."""

import tarfile
from importlib.metadata import Distribution, PackageNotFoundError, distribution
from importlib.util import find_spec
from pathlib import Path
from typing import BinaryIO

from hierox_spark.errors import InputError

# Each is imported under the name that it is installed by.
NEEDED = (
    *("numpy", "numba", "llvmlite", "pyarrow", "fsspec", "xxhash", "webencodings", "regex"),
    *("langcodes", "language_data", "py3langid", "sentencepiece", "sentencex"),
)
OPTIONAL = ("sacremoses", "eflomal", "s3fs", "gcsfs", "adlfs", "hdfs_native", "requests")
FOR_THE_DRIVER = ("click", "packaging", "rich", "sacrebleu", "scipy")

# What these have installed is linked to the system's libraries, and would not run elsewhere.
_SYSTEM_INSTALLERS = ("conda", "debian", "dpkg", "rpm")


def installed_libraries() -> list[Distribution]:
    """Return the needed libraries, the optional ones that are here, and all that those require."""
    from packaging.requirements import Requirement

    wanted = [(name, "") for name in (*NEEDED, *FOR_THE_DRIVER, *filter(find_spec, OPTIONAL))]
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
        raise InputError(f"{name} is not installed, and a cluster needs it. {remedy}") from None
    if not library.files or (library.read_text("INSTALLER") or "").strip() in _SYSTEM_INSTALLERS:
        raise InputError(f"{name} was not installed from a wheel, so it cannot be moved. {remedy}")
    return library


def write_archive(libraries: list[Distribution], stream: BinaryIO) -> None:
    """Write hierox and the libraries as a tar file that serves as `PYTHONPATH`, once unpacked."""
    package = Path(__file__).parents[1]
    files = {str(path.relative_to(package.parent)): path for path in package.rglob("*")}
    files |= {str(file): Path(file.locate()) for it in libraries for file in it.files or ()}
    with tarfile.open(fileobj=stream, mode="w|", dereference=True) as archive:
        for name, path in sorted(files.items()):
            is_script = name.startswith(("/", "../"))
            if not is_script and path.suffix != ".pyc" and path.is_file():
                archive.add(path, name)
