"""A cache that is filled but read-only is used, and what it lacks is kept elsewhere."""

import os
import sys
import tempfile
from pathlib import Path

import pytest

from hierox_spark.runtime import cache
from hierox_spark.runtime.spark import java
from tests.support import files_of, run

AS_ONE_WHO_OBEYS_MODES = ["setpriv", "--bounding-set=-dac_override"] if os.getuid() == 0 else []
PROGRAM = """
import sys
from hierox_spark.runtime.numeric.dirichlet import digamma, np
for kind in sys.argv[1:]:
    digamma(np.ones(1, kind))
print(len(digamma.stats.cache_hits))
"""


def test_kernels_come_from_a_read_only_cache(tmp_path):
    filled, temporary = tmp_path / "filled", tmp_path / "temporary"
    temporary.mkdir()

    def hits(*kinds, **more):
        env = {"HIEROX_CACHE": str(filled), "TMPDIR": str(temporary), **more}
        result = run(*AS_ONE_WHO_OBEYS_MODES, sys.executable, "-c", PROGRAM, *kinds, env=env)
        assert result.returncode == 0, result.stderr
        return int(result.stdout)

    assert hits("f8") == 0
    run("chmod", "-R", "a-w", filled)
    before = files_of(filled)
    assert [hits("f8", "f4") for _ in range(2)] == [1, 2]
    assert [hits("f8", NUMBA_CPU_NAME="generic") for _ in range(2)] == [0, 1]
    assert files_of(filled) == before
    run("chmod", "-R", "u+w", filled)


@pytest.mark.parametrize("is_filled", [True, False])
def test_classes_come_from_a_read_only_cache(is_filled, tmp_path, monkeypatch):
    monkeypatch.setenv("HIEROX_CACHE", str(tmp_path))
    monkeypatch.delenv("SPARK_HOME", raising=False)
    monkeypatch.setattr(java, "digest_of", lambda _: "archive")
    monkeypatch.setattr(java, "cache_folder", lambda _: Path(tempfile.mkdtemp(dir=tmp_path)))
    archive = cache.chosen_folder("classes") / "archive"
    archive.parent.mkdir()
    if is_filled:
        archive.touch()
    options, _ = java.jvm_options(Path(sys.executable))
    assert (f"SharedArchiveFile={archive}" in options) == is_filled
    assert ("ArchiveClassesAtExit" in options) != is_filled
