"""A built translator, as the commands that work on its grammar see it. `mt` opens the rest."""

import os
from collections.abc import Callable
from typing import NamedTuple

from hierox_spark.errors import InputError
from hierox_spark.model.manifest import MANIFEST, MODEL, TRANSLATOR, Manifest, find_manifest
from hierox_spark.model.names import own_files
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.storage.location import Location

Tokens = Callable[[str, str], list[str]]
"""Gives the tokens of a side, `source` or `target`, for raw text."""


class TranslatorFolder(NamedTuple):
    """The output of `build`."""

    folder: Location
    manifest: Manifest

    @staticmethod
    def at(path: str | os.PathLike[str] | Location) -> "TranslatorFolder | None":
        """Return the translator at a path or URL, or None if something else is there."""
        folder = Location.of(path)
        manifest = find_manifest(folder) or {}
        if manifest.get("format") != f"hierox-{TRANSLATOR}":
            return None
        return TranslatorFolder(folder, manifest)

    def has_grammar(self) -> bool:
        """Return whether the trained model is here. Translating does not need it."""
        return (self.folder / MODEL / MANIFEST).is_file()

    def grammar(self) -> Location:
        """Return the folder of the trained model."""
        if not self.has_grammar():
            raise InputError(
                f"{self.folder}: this translator lacks its {MODEL}/ folder, which holds the "
                "trained grammar. Restore it from a copy, or build again."
            )
        return self.folder / MODEL

    def files(self) -> list[Location]:
        """Return its files, which no command but `build` may replace."""
        mapped = (self.folder / name for name in self.folder.files() if name.endswith(".mapped"))
        return [self.folder / MANIFEST, *mapped, *own_files(self.folder / MODEL)]


class Tuned(NamedTuple):
    """What a translator adds to its grammar. `rules` has the `rule_hashes` of those it uses."""

    lm: Location
    weights: Array
    span_limit: int
    rules: Array
    tokens: Tokens
