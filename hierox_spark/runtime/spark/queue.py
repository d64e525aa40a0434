"""Say what Spark's start is waiting for, when YARN has no room for the application."""

import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from py4j.protocol import Py4JError
from pyspark import SparkConf, SparkContext

from hierox_spark.runtime.progress import log
from hierox_spark.runtime.spark.cluster import PATIENCE_SECONDS


@contextmanager
def queue_watched(conf: SparkConf) -> Iterator[None]:
    """Watch a context start. Spark tells the application's id only after, so it gets a tag."""
    tag = f"hierox-{uuid.uuid4().hex}"
    warning = threading.Timer(PATIENCE_SECONDS, _warn, [conf, tag])
    if conf.get("spark.master") == "yarn":
        conf.set("spark.yarn.tags", f"{conf.get('spark.yarn.tags', '')},{tag}".lstrip(","))
        warning.start()
    try:
        yield
    finally:
        warning.cancel()


def _warn(conf: Any, tag: str) -> None:
    with suppress(AttributeError, Py4JError, OSError):
        apache = SparkContext._jvm.org.apache  # type: ignore[union-attr]
        yarn = apache.hadoop.yarn.client.api.YarnClient.createYarnClient()
        yarn.init(apache.spark.deploy.SparkHadoopUtil.get().newConfiguration(conf._jconf))
        yarn.start()
        for it in yarn.getApplications():
            if tag in it.getApplicationTags():
                name, state = it.getApplicationId().toString(), it.getYarnApplicationState().name()
                log.warning("application %s is %s in YARN. %s", name, state, it.getDiagnostics())
        yarn.stop()
