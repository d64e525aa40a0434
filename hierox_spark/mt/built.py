"""The folder that `build` writes: a manifest, and the mapped files that it names."""

import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from hierox_spark.errors import DamagedError, InputError
from hierox_spark.model.weights import weights_of
from hierox_spark.mt.lm.files import open_mapped_lm
from hierox_spark.mt.mapped import MAGIC, read_mapped
from hierox_spark.mt.packed import PackedGrammar
from hierox_spark.mt.system import System
from hierox_spark.mt.text.language import Language
from hierox_spark.mt.text.raw import RawText
from hierox_spark.runtime.format_versions import check_version
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.translating import Search

MANIFEST = "manifest.json"
FORMAT, FORMAT_VERSION = "hierox-translator", 1
FILES = ("grammar", "lm", "source", "target")
LANGUAGE, WORDS = "language", "words"


class Built(NamedTuple):
    """A built translator's parts."""

    system: System[PackedGrammar]
    text: RawText
    weights: Array


def find_built(folder: Location) -> dict[str, Any] | None:
    """Return the manifest of a built translator, or None for any other folder."""
    if (folder / MANIFEST).is_file():
        with suppress(ValueError):
            manifest = json.loads((folder / MANIFEST).read())
            if isinstance(manifest, dict) and manifest.get("format") == FORMAT:
                return manifest
    return None


def open_built(folder: Location, manifest: Mapping[str, Any], search: Search) -> Built:
    """Open the translator that `manifest` describes."""
    check_version(folder, manifest, FORMAT_VERSION)
    try:
        grammar, lm, *sides = (folder / manifest["files"][name] for name in FILES)
        span, weights = manifest["span_limit"], dict(manifest["weights"])
        digests = dict(manifest.get("digests", {}))
        Search(span_limit=span)
    except (KeyError, TypeError, ValueError, InputError):
        remedy = "Restore it from a copy, or build again."
        raise DamagedError(str(folder / MANIFEST), "parts of it are missing", remedy) from None
    built = Built(
        System(PackedGrammar(grammar, span), open_mapped_lm(lm), search),
        open_text(*sides),
        weights_of(folder / MANIFEST, weights),
    )
    for name, file in zip(FILES, (grammar, lm, *sides), strict=True):
        if name in digests and digests[name] != digest_in(file):
            remedy = "Restore this translator's own file from a copy, or build again."
            raise DamagedError(str(file), "this file is of another build", remedy)
    return built


def digest_in(file: Location) -> str:
    """Return the digest at the start of a mapped file, which opening it checks."""
    return file.read(len(MAGIC), len(MAGIC) + 16).hex()


def open_text(source: Location, target: Location) -> RawText:
    """Open the files of the two languages."""
    return RawText(*(Language.restored(read_mapped(side, LANGUAGE)) for side in (source, target)))
