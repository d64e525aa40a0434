"""Compare a new translator with the one that it would replace, on text that neither has learned."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from hierox_spark.building.texts import Texts, bare, hash_of
from hierox_spark.corpus.sentences import TestSet
from hierox_spark.errors import DamagedError
from hierox_spark.mt.built import find_built, open_built
from hierox_spark.mt.translator import Translator
from hierox_spark.runtime.digests import digest_of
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
        if manifest.get("test_digest") != digest_of(test.sources):
            rows = _unlearned_rows(texts, seed, manifest)
            test = TestSet([test.sources[it] for it in rows], [test.references[it] for it in rows])
        try:
            if test.sources:
                return Translator(*open_built(self.translator, manifest, Search())), test
            log.warning("the translator in use may have learned all of test, so it is no measure.")
        except DamagedError as error:
            log.warning("%s: %s, so it is not compared with.", error.url, error.problem)
        return None


def held_out_record(texts: Texts, seed: int) -> dict[str, Any]:
    """Return what a manifest says of the text that was not learned, with none of that text."""
    hashes = (hash_of(source, seed) for each in texts.drawn.values() for source in each.sources)
    return {"test_digest": digest_of(texts.test.sources), "highest_drawn": max(hashes, default=0)}


def _unlearned_rows(texts: Texts, seed: int, manifest: Mapping[str, Any]) -> list[int]:
    """Return the rows of test that a translator with another test set cannot have learned.

    One that does not say up to which hash it held sources out is taken to have drawn the lowest.
    """
    sources = texts.test.sources
    if "test" not in texts.drawn:
        return [row for row, it in enumerate(sources) if bare(it) not in texts.in_corpus]
    if manifest["settings"]["seed"] != seed:
        return []
    if (highest := manifest.get("highest_drawn")) is None:
        return list(range(len(sources)))[: manifest["report"]["sentences"]]
    return [row for row, it in enumerate(sources) if hash_of(it, seed) <= highest]
