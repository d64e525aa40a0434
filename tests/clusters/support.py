"""Put a corpus in a folder, and compare the model there with a local run's."""

import json

from hierox_spark.runtime.storage.location import Location
from tests.support import files_of, manifest_of

ROLES = ("source", "target", "links")


def uploaded(job, folder, name="a"):
    """Return `job`, with its corpus copied to the folder. With `*` as the name, it has patterns."""
    for role in ROLES:
        (folder / f"corpus/a.{role}").write(Location.of(job[role]).read())
    return {**job, **{role: (folder / f"corpus/{name}.{role}").url for role in ROLES}}


def assert_same_model(folder, model):
    """The manifests differ in the inputs' paths, and in nothing that they say of the tables."""
    found = {name: (folder / name).read() for name in folder.files()}
    manifest, expected = found.pop("manifest.json"), files_of(model)
    del found["timings.json"], expected["manifest.json"]
    assert found == expected
    assert json.loads(manifest)["tables"] == manifest_of(model)["tables"]
    store, path = (folder / "_scratch").store()
    assert store.details(path) is None
