#!/usr/bin/env bash
# Spark starts each pod with the argument `driver` or `executor`, and describes it in SPARK_* variables.
set -euo pipefail

start_driver() {
  # The pod is the driver, so from here the job is in client mode.
  exec "$SPARK_HOME/bin/spark-submit" --deploy-mode client \
    --conf "spark.driver.bindAddress=$SPARK_DRIVER_BIND_ADDRESS" \
    --conf "spark.executorEnv.SPARK_DRIVER_POD_IP=$SPARK_DRIVER_BIND_ADDRESS" "$@"
}

start_executor() {
  local options=() class_path="$SPARK_HOME/jars/*:$PWD" folder
  # In the order of their numbers: a later Java option overrules an earlier one.
  while local name="SPARK_JAVA_OPT_${#options[@]}" && [[ -n ${!name+set} ]]; do
    options+=("${!name}")
  done
  for folder in "${SPARK_CLASSPATH:-}" "${HADOOP_CONF_DIR:-}" "${SPARK_CONF_DIR:-}"; do
    class_path="${folder:+$folder:}$class_path"
  done
  exec "${JAVA_HOME:+$JAVA_HOME/bin/}java" "${options[@]}" "-Xmx$SPARK_EXECUTOR_MEMORY" -cp "$class_path" \
    org.apache.spark.scheduler.cluster.k8s.KubernetesExecutorBackend \
    --app-id "$SPARK_APPLICATION_ID" --driver-url "$SPARK_DRIVER_URL" \
    --executor-id "$SPARK_EXECUTOR_ID" --podName "$SPARK_EXECUTOR_POD_NAME" --hostname "$SPARK_EXECUTOR_POD_IP" \
    --cores "$SPARK_EXECUTOR_CORES" --resourceProfileId "$SPARK_RESOURCE_PROFILE_ID"
}

case "${1:-}" in
  driver) start_driver "${@:2}" ;;
  executor) start_executor ;;
  *) exec "$@" ;;
esac
