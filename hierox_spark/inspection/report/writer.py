"""`hierox report` as a function. Flags are its keywords."""

import os
from typing import Any

from hierox_spark.errors import InputError
from hierox_spark.inspection.report.page import page
from hierox_spark.inspection.report.survey import surveys
from hierox_spark.model.reader import StoredModel
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.outputs import Outputs
from hierox_spark.runtime.storage.streams import opened_for_output
from hierox_spark.settings.options import refuse_unknown
from hierox_spark.settings.reporting import Reporting


def write_report(model: str | os.PathLike[str], **flags: Any) -> None:
    """Write the page about `model`, and about `compare` if that is given. Needs no Spark."""
    refuse_unknown(flags, Reporting)
    settings = Reporting.take(flags)
    if settings.output is None:
        raise InputError("--output is missing. Give it the name of a file, such as report.html.")
    models = [StoredModel.within(path) for path in (model, settings.compare) if path is not None]
    inputs = (file for each in models for file in each.files())
    file = Outputs(settings.overwrite, inputs).file(settings.output)
    content = page(surveys(models))
    with opened_for_output(file) as stream:
        stream.write(content)
    log.info("wrote %s (%.1f MB)", file, len(content) / 1e6)
