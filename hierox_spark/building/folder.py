"""What is particular to a translator's folder: the model in it, and the files that it lists."""

import re
from collections.abc import Mapping
from posixpath import basename

from hierox_spark.model.manifest import MANIFEST, MODEL, Manifest, find_manifest, read_manifest
from hierox_spark.model.names import BY_CONTENT, OLD_WORK
from hierox_spark.model.output import Output, check_contents, claimed
from hierox_spark.mt.built import FORMAT, FORMAT_VERSION, digest_in, find_built
from hierox_spark.runtime.scratch import unfinished_runs
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.outputs import Outputs, in_the_way
from hierox_spark.version import __version__

BUILT = "built"
"""The key in the `preparation` of a model that a build has trained."""


def has_old_work(folder: Location) -> bool:
    """Return whether an earlier release left a build unfinished here."""
    return any(re.match(OLD_WORK, name) for name in folder.files())


def check_model(output: Output) -> None:
    """Refuse a folder `model`, unless a build has trained what is in it."""
    folder = output.folder / MODEL
    is_begun = unfinished_runs(output.scratch) or has_old_work(output.folder)
    is_expected = bool(is_begun or find_built(output.folder))
    if folder.is_file():
        raise in_the_way(folder)
    if (manifest := find_manifest(folder)) is not None:
        # Release 0.1 trained it from two files of these names.
        read = [basename(entry["path"]) for entry in manifest.get("inputs", ())]
        is_ours = BUILT in manifest.get("preparation", {}) or read == ["source", "target"]
        if not (is_expected and is_ours):
            raise in_the_way(folder)
    may_replace = is_expected or output.outputs.overwrite
    check_contents(folder, MODEL, Outputs(may_replace, output.outputs.inputs))


def publish(
    output: Output, model: Location, files: Mapping[str, Location], details: Manifest
) -> Manifest:
    """Put in place the `model`, and the mapped `files`, each under a name that holds its digest."""
    with claimed(output.folder / MODEL, MODEL, True, None, output.outputs.inputs) as inner:
        names = model.files().keys() - {MANIFEST}
        extras = {name: (model / name).read() for name in names & BY_CONTENT.keys()}
        tables = {name: model / name for name in names - extras.keys()}
        inner.put_in_place(read_manifest(model, MODEL), tables, extras)
    digests = {name: digest_in(file) for name, file in files.items()}
    listed = {name: f"{name}-{digest[:12]}.mapped" for name, digest in digests.items()}
    head = {"format": FORMAT, "format_version": FORMAT_VERSION, "hierox_version": __version__}
    manifest = {**head, "files": listed, "digests": digests, **details}
    output.put_in_place(manifest, {listed[name]: file for name, file in files.items()}, {})
    return manifest
