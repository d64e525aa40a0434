"""A translator that is served: it follows `latest`, and translates waiting requests together."""

import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from itertools import chain, islice
from queue import Empty, Queue
from typing import Any

from hierox_spark.corpus.likeness import words_in
from hierox_spark.errors import HieroxError, InputError
from hierox_spark.model.latest import followed
from hierox_spark.mt.built import find_built
from hierox_spark.mt.text.markup import without_tags
from hierox_spark.mt.translator import Translator
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.threads import cores

_POLL_SECONDS = 1.0
_ANSWERERS = 2
"""While one thread's kernels search, the other's Python prepares or finishes its sentences."""


class Served:
    """The translator at `path`, with room for so many `waiting` requests."""

    def __init__(self, path: str, flags: dict[str, Any], waiting: int) -> None:
        self._path, self._flags = path, {"threads": max(cores() // _ANSWERERS, 1), **flags}
        self._queue: Queue[tuple[list[str], Future[list[str]]]] = Queue(waiting)
        self._opened: object = None
        self.languages: list[str] = []
        self._open()
        for work in [self._answer] * _ANSWERERS + [self._follow]:
            threading.Thread(target=work, daemon=True).start()

    def submit(self, texts: list[str]) -> "Future[list[str]]":
        """Return the translations to come, or raise `queue.Full` at once."""
        result = Future[list[str]]()
        self._queue.put_nowait((texts, result))
        return result

    def known_share(self, text: str, side: int) -> float:
        """Return the share of a text's words that one side of the corpus has."""
        words = words_in([without_tags(text)])
        return len(words & self._words[side]) / max(len(words), 1)

    def _open(self) -> None:
        folder = followed(self._path)
        if (manifest := find_built(folder)) is None:
            raise InputError(f"{folder}: there is no translator here. Give the output of `build`.")
        if manifest == self._opened:
            return
        languages = (manifest["settings"]["languages"] or "").replace(" ", "").split(",")
        have_changed = bool(self.languages) and languages != self.languages
        if len(languages) != 2 or have_changed:
            raise InputError(f"{folder}: clients ask by language. Build it with one --languages.")
        translator = Translator.open(folder, self._flags)
        translator.with_details().texts(["A <b>b</b>."])  # This loads the kernels.
        self._words = [words_in(side) for side in translator.vocabulary]
        self.translator, self.languages, self._opened = translator, languages, manifest
        log.info("serving %s", folder)

    def _follow(self) -> None:
        """A version that does not open is tried again, and the one before serves meanwhile."""
        said = None
        while True:
            time.sleep(_POLL_SECONDS)
            try:
                self._open()
            except HieroxError as error:
                if str(error) != said:
                    log.warning("%s The version before is still served.", error)
                said = str(error)

    def _answer(self) -> None:
        while True:
            requests = [self._queue.get()]
            with suppress(Empty):
                while len(requests) <= self._queue.maxsize:
                    requests.append(self._queue.get_nowait())
            self._translate([it for it in requests if it[1].set_running_or_notify_cancel()])

    def _translate(self, requests: list[tuple[list[str], "Future[list[str]]"]]) -> None:
        """A text that fails must not take other requests with it."""
        try:
            lines = list(chain.from_iterable(texts for texts, _ in requests))
            found = iter([best.text for best, *_ in self.translator.translate_all(lines)])
        except Exception as error:
            if len(requests) == 1:
                requests[0][1].set_exception(error)
            else:
                for request in requests:
                    self._translate([request])
            return
        for texts, result in requests:
            result.set_result(list(islice(found, len(texts))))
