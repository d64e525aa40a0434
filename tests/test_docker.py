"""The container files and the citation pass their linters, and the entry point works as it is."""

import shutil
import uuid

import pytest

from tests.support import ROOT, environment, run


@pytest.mark.parametrize(
    "command",
    [
        "hadolint Dockerfile",
        "check-jsonschema --builtin-schema vendor.compose-spec compose.yaml",
        "kubernetes-validate --strict account.yaml cronjob.yaml",
        "check-jsonschema --builtin-schema vendor.citation-file-format --force-filetype yaml "
        "../CITATION.cff",
    ],
)
def test_lint(command):
    if shutil.which(command.split()[0], path=environment()["PATH"]) is None:
        pytest.skip("this linter has no build for this platform")
    result = run(*command.split(), cwd=ROOT / "docker")
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_entry_point_makes_a_bucket_and_runs_commands(s3):
    script, name = ROOT / "docker" / "entrypoint.sh", uuid.uuid4().hex
    assert [run(script, "bucket", name).returncode for _ in range(2)] == [0, 0]
    assert s3.exists(name)
    assert "retrain" in run(script, "--help").stdout
