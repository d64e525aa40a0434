#!/usr/bin/env bash
# The image's entry point.
#
#   driver [ARGS]       the driver of Spark on Kubernetes, which gives the arguments
#   executor            one of its executors, which gets its settings in variables
#   master [ARGS]       a standalone Spark master
#   worker URL [ARGS]   a worker for the master at URL
#   submit [ARGS]       `hierox train` through spark-submit, on the master at SPARK_MASTER_URL
#   bucket NAME         make an S3 bucket, unless it is there
#   anything else       a hierox command
set -euo pipefail

# Compiled kernels serve only the processor that they were made for. So that the image's own serve
# elsewhere, they are made for all with AVX2, or for all of Arm's. Any other compiles for itself.
if [[ -z ${NUMBA_CPU_NAME:-} ]]; then
  if [[ $(ld.so --help 2>/dev/null) == *"x86-64-v3 (supported"* ]]; then
    export NUMBA_CPU_NAME=x86-64-v3 NUMBA_CPU_FEATURES=
  elif [[ $HOSTTYPE == aarch64 ]]; then
    export NUMBA_CPU_NAME=generic
  fi
fi

case ${1:-} in
  driver)
    exec spark-submit --deploy-mode client \
      --conf "spark.driver.bindAddress=${SPARK_DRIVER_BIND_ADDRESS:?}" \
      --conf "spark.executorEnv.SPARK_DRIVER_POD_IP=$SPARK_DRIVER_BIND_ADDRESS" "${@:2}"
    ;;
  executor)
    SPARK_HOME=${SPARK_HOME:-$(find_spark_home.py)}
    export SPARK_HOME
    options=()
    for name in $(printf '%s\n' "${!SPARK_JAVA_OPT_@}" | sort --version-sort); do
      options+=("${!name}")
    done
    classes=${SPARK_CONF_DIR:+$SPARK_CONF_DIR:}${HADOOP_CONF_DIR:+$HADOOP_CONF_DIR:}
    classes+="${SPARK_CLASSPATH:+$SPARK_CLASSPATH:}$SPARK_HOME/jars/*:"
    classes+=${SPARK_EXTRA_CLASSPATH:+$SPARK_EXTRA_CLASSPATH:}$PWD
    exec java "${options[@]}" "-Xms${SPARK_EXECUTOR_MEMORY:?}" "-Xmx$SPARK_EXECUTOR_MEMORY" \
      -cp "$classes" org.apache.spark.scheduler.cluster.k8s.KubernetesExecutorBackend \
      --driver-url "${SPARK_DRIVER_URL:?}" --app-id "${SPARK_APPLICATION_ID:?}" \
      --executor-id "${SPARK_EXECUTOR_ID:?}" --cores "${SPARK_EXECUTOR_CORES:?}" \
      --hostname "${SPARK_EXECUTOR_POD_IP:?}" --podName "${SPARK_EXECUTOR_POD_NAME:?}" \
      --resourceProfileId "${SPARK_RESOURCE_PROFILE_ID:?}"
    ;;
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
