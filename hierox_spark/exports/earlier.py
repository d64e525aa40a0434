"""Tell which files beside a grammar an earlier export wrote. Its configuration is the marker."""

import re

from hierox_spark.runtime.storage.location import Location

_TITLE = b"# A starter configuration, with "
CONFIGURATIONS = (".ini", ".config")
_LONGEST_CONFIGURATION = 1 << 16


def note_of_copy(copy: Location) -> str:
    """Return the configuration's line which says that it names a copy, and not the user's file."""
    return f"# {copy.name} is a copy that hierox made.\n"


class EarlierExport:
    """What the starter configurations at `stem` show to be hierox's."""

    def __init__(self, stem: str) -> None:
        self._texts: dict[Location, str] = {}
        for file in (Location(stem + ending) for ending in CONFIGURATIONS):
            if file.is_file() and (head := file.read(0, _LONGEST_CONFIGURATION)).startswith(_TITLE):
                self._texts[file] = head.decode(errors="surrogateescape")

    def wrote(self, file: Location) -> bool:
        """Return whether `file` is a configuration, or is named in one. Not for the --lm's copy."""
        named = re.compile(rf"[\s=/]{re.escape(file.name)}\s")
        return file in self._texts or any(map(named.search, self._texts.values()))

    def copied(self, file: Location) -> bool:
        """Return whether `file` is a copy of a language model."""
        return any(note_of_copy(file) in text for text in self._texts.values())
