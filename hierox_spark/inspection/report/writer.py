"""Put the page together: its markup, style, scripts, data and chart library, in one file.

plotly.js comes from the `plotly` package. Plain, it would fill the page's 5 MB alone, so it is
gzipped, and the browser unpacks it. The page's policy lets no other script run, and nothing load.
"""

import base64
import gzip
import hashlib
import html
import os
import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from string import Template
from typing import Any

from hierox_spark.errors import HieroxError, InputError
from hierox_spark.inspection.report.content import content
from hierox_spark.inspection.report.survey import Survey, surveys
from hierox_spark.model.reader import StoredModel
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.outputs import Outputs
from hierox_spark.runtime.storage.streams import opened_for_output
from hierox_spark.settings.reporting import Reporting

MOST_BYTES = 4_900_000
_SCRIPTS = ("text.js", "chart.js", "rules.js", "training.js", "grammar.js", "summary.js", "main.js")
_NOTICES = re.compile(r"(?:\A/\*|^/\*!).*?\*/", re.DOTALL | re.MULTILINE)


def write_report(model: str | os.PathLike[str], **flags: Any) -> None:
    """Write the page about `model`, and about `compare` if that is given. Needs no Spark."""
    settings = Reporting.take(flags)
    if settings.output is None:
        raise InputError("--output is missing. Give it the name of a file, such as report.html.")
    models = [StoredModel.within(path) for path in (model, settings.compare) if path is not None]
    inputs = (file for each in models for file in each.files())
    file = Outputs(settings.overwrite, inputs).file(settings.output)
    written = page(surveys(models))
    with opened_for_output(file) as stream:
        stream.write(written)
    log.info("wrote %s (%.1f MB)", file, len(written) / 1e6)


def page(surveys: Sequence[Survey]) -> bytes:
    """Return the HTML, in at most `MOST_BYTES`."""
    template, parts = Template(_asset("page.html")), _fixed_parts()
    room = MOST_BYTES - len(template.substitute(parts, data="").encode())
    return template.substitute(parts, data=content(surveys, room)).encode()


@cache
def _fixed_parts() -> dict[str, str]:
    library, script = _library(), "\n".join(map(_asset, _SCRIPTS))
    return {
        "style": _asset("page.css"),
        "script": script,
        "library": base64.b64encode(gzip.compress(library.encode(), 6, mtime=0)).decode(),
        "notices": html.escape("\n\n".join(dict.fromkeys(_NOTICES.findall(library)))),
        "hashes": f"{_policy_hash(script)} {_policy_hash(library)}",
    }


def _asset(name: str) -> str:
    return (files("hierox_spark.inspection.report") / "assets" / name).read_text(encoding="utf-8")


def _library() -> str:
    spec = find_spec("plotly")  # its Python is not needed, so it is not imported
    if spec is None or spec.origin is None:
        raise HieroxError("the report's charts need the plotly package. Run `pip install plotly`.")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _policy_hash(script: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
