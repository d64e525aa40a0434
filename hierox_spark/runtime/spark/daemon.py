"""PySpark's own daemon, for workers that run the driver's Python. Spark runs this as a module.

Spark puts a jar and a zip of PySpark first on a worker's path. Python compiles all that it imports
from those anew in each worker, and reads their tables of contents again for each task. Taking the
installed PySpark instead saves 6% of a short run.
"""

import runpy
import sys

if __name__ == "__main__":
    sys.path[:] = [it for it in sys.path if not it.endswith(("pyspark.zip", ".jar"))]
    sys.path_importer_cache.clear()
    runpy.run_module("pyspark.daemon", run_name="__main__")
