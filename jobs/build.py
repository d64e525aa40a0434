"""`spark-submit jobs/build.py ...` is `hierox build ...`, on Spark's cluster."""

import sys
from importlib.util import find_spec
from pathlib import Path

if __name__ == "__main__":
    if find_spec("hierox_spark") is None:  # in a checkout, the package beside this folder serves
        sys.path.append(str(Path(__file__).resolve().parents[1]))

    from hierox_spark.cli import main
    from hierox_spark.runtime.spark.submitted import end_with_spark_submit, reported_to_yarn

    end_with_spark_submit()
    with reported_to_yarn():
        main(["build", *sys.argv[1:]])
