#!/usr/bin/env bash
# The image's entry point.
#
#   master [ARGS]       a standalone Spark master
#   worker URL [ARGS]   a worker for the master at URL
#   submit [ARGS]       `hierox train` through spark-submit, on the master at SPARK_MASTER_URL
#   bucket NAME         make an S3 bucket, unless it is there
#   anything else       a hierox command
set -euo pipefail

case ${1:-} in
  master)
    exec spark-class org.apache.spark.deploy.master.Master "${@:2}"
    ;;
  worker)
    install -d -m 700 work # it gets each job's files and logs
    exec spark-class org.apache.spark.deploy.worker.Worker --work-dir "$PWD/work" "${@:3}" \
      "${2:?give the URL of the master}"
    ;;
  submit)
    exec spark-submit --master "${SPARK_MASTER_URL:?set it to the URL of the master}" \
      "$(hierox jobs train)" "${@:2}"
    ;;
  bucket)
    exec python -c 'import sys, s3fs; s3fs.S3FileSystem().makedirs(sys.argv[1], exist_ok=True)' \
      "${2:?give the name of the bucket}"
    ;;
  *)
    exec hierox "$@"
    ;;
esac
