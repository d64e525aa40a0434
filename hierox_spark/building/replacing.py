"""Compare a new translator with the one that it would replace, on text that neither has learned."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from hierox_spark.building.texts import Texts, hash_of
from hierox_spark.corpus.sentences import TestSet
from hierox_spark.errors import DamagedError
from hierox_spark.mt.built import find_built, open_built
from hierox_spark.mt.translator import Translator
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.translating import Search


@dataclass
class Earlier:
    """What a build takes over from the version before it.

    Attributes:
        translator: the folder of the one in use.
        held_out: the sets that it held out, which this build is to hold out too.
        weights: where tuning starts.
        on_drawing: is given the held-out sets, just before the new translator is published.
    """

    translator: Location | None
    held_out: dict[str, TestSet] = field(default_factory=dict)
    weights: Mapping[str, float] | None = None
    on_drawing: Callable[[dict[str, TestSet]], object] = lambda _: None

    def rival(self, texts: Texts, seed: int) -> tuple[Translator, TestSet] | None:
        """Return the translator in use, if there is one, and a set that is fair to both."""
        if self.translator is None or (manifest := find_built(self.translator)) is None:
            return None
        test = texts.test
        if "test" in texts.drawn and test != self.held_out.get("test"):
            test = _held_out_by_both(texts, seed, manifest)
        try:
            if test.sources:
                return Translator(*open_built(self.translator, manifest, Search())), test
            log.warning("the translator in use may have learned what is held out now. Give --test.")
        except DamagedError as error:
            log.warning("%s: %s, so it is not compared with.", error.url, error.problem)
        return None


def highest_drawn(texts: Texts, seed: int) -> int | None:
    """Return the hash up to which sources were held out, if any were."""
    sources = (source for each in texts.drawn.values() for source in each.sources)
    return max((hash_of(source, seed) for source in sources), default=None)


def _held_out_by_both(texts: Texts, seed: int, manifest: Mapping[str, Any]) -> TestSet:
    """A translator that does not say up to which hash it drew is taken to have drawn the lowest."""
    sources, references = texts.test
    size = manifest["report"]["sentences"] if manifest["settings"]["seed"] == seed else 0
    if size and "highest_drawn" in manifest:
        size = sum(hash_of(source, seed) <= (manifest["highest_drawn"] or 0) for source in sources)
    return TestSet(sources[:size], references[:size])
