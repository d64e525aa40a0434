"""Who reads a model's rules: this machine's threads, or a cluster's executors."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from hierox_spark.model.manifest import MANIFEST
from hierox_spark.model.reader import RowGroup, StoredModel
from hierox_spark.runtime.progress import meter
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.threads import in_order

if TYPE_CHECKING:
    from hierox_spark.runtime.spark.cluster import Cluster
    from hierox_spark.runtime.spark.started import Spark

T = TypeVar("T")
Item = TypeVar("Item")

FileWork = Callable[[int, Iterator[RowGroup]], T]
"""A function of a file's number and its row groups."""

_FIRST_WAVE, _WAVE_BYTES = 4, 1 << 27


class Threads:
    """The cores of this machine, with no Spark. Results come in order."""

    cluster = None

    def __init__(self, model: StoredModel) -> None:
        self.model = model

    def scan(self, name: str, work: Callable[[RowGroup], T]) -> Iterator[T]:
        """Yield `work` of each row group. It may be changed meanwhile, for later groups to see."""
        with meter(name, self.model.size) as show:
            for done, result in in_order(lambda it: (it.stop, work(it)), self.model.row_groups()):
                show(done)
                yield result

    def by_file(self, name: str, work: FileWork[T]) -> list[T]:
        """Return `work` of each file. Its results must be small."""
        return list(self.map(name, partial(_on_file, work), range(len(self.model.parts))))

    def map(
        self, name: str, work: Callable[[StoredModel, Item], T], items: Sequence[Item]
    ) -> Iterator[T]:
        """Yield `work` of the model and each of some files."""
        with meter(name, len(items)) as show:
            for done, result in enumerate(in_order(partial(work, self.model), items), 1):
                show(done)
                yield result


class Executors:
    """Like `Threads`, with a task for each file. Work is pickled, so it cannot be a closure."""

    def __init__(self, model: StoredModel, cluster: "Cluster") -> None:
        self.model, self.cluster = model, cluster

    def scan(self, name: str, work: Callable[[RowGroup], T]) -> Iterator[T]:
        for results in self.map(name, partial(_on_groups, work), range(len(self.model.parts))):
            yield from results

    def by_file(self, name: str, work: FileWork[T]) -> list[T]:
        return self._job(name, partial(_on_file, work), range(len(self.model.parts)))

    def map(
        self, name: str, work: Callable[[StoredModel, Item], T], items: Sequence[Item]
    ) -> Iterator[T]:
        """Files go in waves, each with as many as the driver can hold the results of."""
        done, wave = 0, _FIRST_WAVE
        while some := items[done : done + wave]:
            title = f"{name}, files {done + 1} to {done + len(some)} of {len(items)}"
            results = self._job(title, partial(_pickled, work), some)
            done, wave = done + len(some), max(_WAVE_BYTES // max(map(len, results)), 1)
            wave = min(wave, 4 * done)  # the files so far may have been unlike the rest
            yield from map(pickle.loads, results)

    def _job(
        self, name: str, work: Callable[[StoredModel, Item], T], items: Sequence[Item]
    ) -> list[T]:
        with self.cluster.broadcast(partial(work, self.model)) as shared:
            return self.cluster.map(name, lambda item: shared.value(item), items)


Workers = Threads | Executors
"""Their `scan` and `by_file` each read the rules once."""


def _on_file(work: FileWork[T], model: StoredModel, file: int) -> T:
    return work(file, model.groups_of(file))


def _on_groups(work: Callable[[RowGroup], T], model: StoredModel, file: int) -> list[T]:
    return [work(group) for group in model.groups_of(file)]


def _pickled(work: Callable[[StoredModel, Item], Any], model: StoredModel, item: Item) -> bytes:
    return pickle.dumps(work(model, item))


@contextmanager
def workers_for(model: StoredModel, spark: "Spark | None", folder: Location) -> Iterator[Workers]:
    """Yield workers that can write in `folder`: executors, if there is a `spark`."""
    if spark is None:
        yield Threads(model)
        return
    model = StoredModel(model.folder.absolute(), model.manifest, model.vocabulary)
    with spark.ready(folder, [model.folder / MANIFEST]) as cluster:
        yield Executors(model, cluster)
