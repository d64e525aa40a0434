"""The numeric core: functions from arrays to arrays, with no Spark and no I/O."""
