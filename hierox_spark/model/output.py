"""Put a model, a phrase set or a translator in its folder, so that no reader sees half of one.

A new file never has the name of a different old one, and the manifest is written last, in one
step. Until then the old manifest and all its files stand. Only files that hierox made are deleted.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import chain

import xxhash

from hierox_spark.errors import DamagedError, HieroxError, InputError
from hierox_spark.model.manifest import (
    FORMAT_VERSIONS,
    MANIFEST,
    MODEL,
    TRANSLATOR,
    Manifest,
    Part,
    find_manifest,
)
from hierox_spark.model.names import (
    ALIGNMENT,
    BY_CONTENT,
    IN_SCRATCH,
    PUBLISHING,
    SCRATCH,
    own_names,
    short_paths,
    tables_beside,
)
from hierox_spark.runtime.digests import json_bytes
from hierox_spark.runtime.scratch import unfinished_runs
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.lock import LOCK
from hierox_spark.runtime.storage.outputs import (
    Outputs,
    Path,
    exists,
    in_the_way,
    inherit_mode,
    start_of,
)
from hierox_spark.runtime.threads import in_order
from hierox_spark.version import __version__


@dataclass(frozen=True)
class Output:
    """A folder that this run alone may write.

    Attributes:
        unfinished: the manifest here, if the run that wrote it was stopped while tidying up.
    """

    folder: Location
    scratch: Location
    kind: str
    outputs: Outputs
    unfinished: Manifest | None
    confirm_lock: Callable[[], None]

    def already_published(self, fingerprint: str) -> Manifest | None:
        """Return the manifest here, after tidying up, if this very run had got that far."""
        if self.unfinished is not None and self.unfinished["fingerprint"] == fingerprint:
            self._tidy(self.unfinished, keep=BY_CONTENT)
            return self.unfinished
        if self.unfinished is not None and not self.outputs.overwrite:
            raise exists(self.folder)
        return None

    def publish(
        self,
        staged: Location,
        tables: Mapping[str, Sequence[Part]],
        details: Manifest,
        extras: Mapping[str, bytes],
    ) -> Manifest:
        """Put `tables`, which stand in the folder `staged`, in place with their manifest."""
        short = short_paths(details["inputs"])
        manifest = {
            "format": f"hierox-{self.kind}",
            "format_version": FORMAT_VERSIONS[self.kind],
            "hierox_version": __version__,
            **details,
            "inputs": [entry | {"path": short[entry["path"]]} for entry in details["inputs"]],
            "tables": {name: [part.as_json() for part in parts] for name, parts in tables.items()},
        }
        list(in_order(lambda part: part.check(staged), chain(*tables.values())))
        self.put_in_place(manifest, {name: staged / name for name in _listed(manifest)}, extras)
        return manifest

    def put_in_place(
        self, manifest: Manifest, files: Mapping[str, Location], extras: Mapping[str, bytes]
    ) -> None:
        """Copy `files` here under these names, write `extras` and the manifest, and tidy up."""
        self.outputs.refuse_inputs(self.folder / name for name in extras)
        self.confirm_lock()
        (self.folder / PUBLISHING).write(manifest["fingerprint"].encode())
        list(in_order(lambda name: files[name].copy_to(self.folder / name), files))
        self.confirm_lock()
        for name, content in extras.items():
            (self.folder / name).write(content)
        ours = (self.folder / name for name in self.folder.files() if name in own_names(self.kind))
        inherit_mode(self.folder / MANIFEST, ours)
        (self.folder / MANIFEST).write(json_bytes(manifest))
        self._tidy(manifest, keep=extras)

    def _tidy(self, manifest: Manifest, keep: Iterable[str]) -> None:
        """Delete scratch, and the files of the model that was here, but for any that were read."""
        remove_scratch(self.scratch)
        by_name, by_content = own_names(self.kind)
        links = f"{ALIGNMENT}/{manifest.get('preparation', {}).get('aligner', {}).get('links')}"
        others = self.folder.files().keys() - {*_listed(manifest), *keep, PUBLISHING}
        stale = {name for name in others if name in by_content or by_name.fullmatch(name)}
        read = {name for name in stale if self.outputs.is_input(self.folder / name)}
        in_use = (links, *read, *(f"{tables_beside(name)}/" for name in (links, *read)))
        self.folder.remove(name for name in stale if not name.startswith(in_use))
        self.folder.remove([PUBLISHING])


def _listed(manifest: Manifest) -> list[str]:
    """A translator's manifest lists files, and any other lists tables."""
    tables = manifest.get("tables", {}).values()
    return [*manifest.get("files", {}).values(), *(part["file"] for part in chain(*tables))]


@contextmanager
def claimed(
    folder: Location,
    kind: str,
    overwrite: bool,
    scratch: str | None,
    inputs: Iterable[Path | None] = (),
) -> Iterator[Output]:
    """Lock `folder` for a new model or phrase set, if it may be written."""
    outputs = Outputs(overwrite, inputs)
    own_scratch = folder / SCRATCH
    if scratch is not None:
        own_scratch = scratch_for(folder.absolute().url, scratch)
    with outputs.locked_folder(folder) as confirm_lock:
        unfinished = check_contents(folder, kind, outputs)
        with working_in(own_scratch, confirm_lock, is_apart=scratch is not None):
            yield Output(folder, own_scratch.absolute(), kind, outputs, unfinished, confirm_lock)


def scratch_for(output: str, parent: str) -> Location:
    """Return the folder in `--scratch` that a command with this output will find again."""
    name = xxhash.xxh3_64_hexdigest(output.encode(errors="replace"))
    return Location.of(parent).absolute() / f"hierox-{name}"


@contextmanager
def working_in(
    scratch: Location, confirm_lock: Callable[[], None], is_apart: bool
) -> Iterator[None]:
    """Claim a scratch folder. After an error its checkpoints stay, but not a corpus alone."""
    names = scratch.files()
    if scratch.is_file() or (names and not any(map(IN_SCRATCH.match, names))):
        raise in_the_way(scratch)  # It is somebody else's.
    scratch.make_private()  # It holds the corpus.
    try:
        if is_apart:  # So one that cannot be written is refused before any work.
            (scratch / "_claimed").write(b"")
        yield
    except HieroxError:
        with suppress(HieroxError):
            confirm_lock()
            if not unfinished_runs(scratch):
                remove_scratch(scratch)
        raise


def remove_scratch(scratch: Location) -> None:
    """Delete hierox's files, and the folder unless it holds others."""
    names = scratch.files()
    if all(map(IN_SCRATCH.match, names)):
        scratch.remove_all()
    else:
        scratch.remove(filter(IN_SCRATCH.match, names))


def check_contents(folder: Location, kind: str, outputs: Outputs) -> Manifest | None:
    """Refuse a folder that may not be written. Return its manifest, if that is `unfinished`."""
    names, ours = set(folder.files()), own_names(kind)
    if kind == TRANSLATOR:  # Its model is claimed as any other is.
        names = {name for name in names if not name.startswith(f"{MODEL}/")}
    manifest = _earlier_manifest(folder, kind, any(map(ours.by_name.fullmatch, names)))
    for name in sorted(names & ours.by_content.keys()):
        is_expected = MANIFEST in names or PUBLISHING in names
        if not (is_expected and ours.by_content[name].match(start_of(folder / name))):
            raise in_the_way(folder / name)
    # Links that a model keeps may be given to the run that replaces it, which then leaves them.
    replaced = [name for name in names if name in ours and not name.startswith(ALIGNMENT)]
    outputs.refuse_inputs(folder / name for name in replaced)
    marker = (folder / PUBLISHING).read().decode() if PUBLISHING in names else ""
    if manifest is not None and marker == manifest.get("fingerprint"):
        return manifest
    if MANIFEST in names and not outputs.overwrite:
        raise exists(folder)
    resumes = kind == TRANSLATOR and any(name in ours for name in names - {LOCK})
    if not (outputs.overwrite or resumes or all(name in ours for name in names)):
        raise InputError(
            f"{folder}: this folder holds other files. Choose another --output, or pass "
            "--overwrite to write beside them."
        )
    return None


def _earlier_manifest(folder: Location, kind: str, has_our_tables: bool) -> Manifest | None:
    """A manifest that cannot be read is taken for hierox's only if hierox's tables are with it."""
    try:
        manifest = find_manifest(folder)
    except DamagedError:
        if has_our_tables:
            return None
        raise in_the_way(folder / MANIFEST) from None
    if manifest is not None and manifest["format"] != f"hierox-{kind}":
        raise InputError(f"{folder}: its format is {manifest['format']}. Choose another --output.")
    return manifest
