"""`spark-submit jobs/vb_train.py ...` is `hierox train ...`, on the cluster that Spark is given."""

import sys
from pathlib import Path

if __name__ == "__main__":
    # In a checkout, the package beside this folder serves if none is installed.
    sys.path.append(str(Path(__file__).resolve().parents[1]))

    from hierox_spark.cli import main

    main(["train", *sys.argv[1:]])
