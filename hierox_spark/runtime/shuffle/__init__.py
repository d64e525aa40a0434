"""How the tasks of one job send arrays to those of a later one.

`messages` is all that a stage sees. `files` carries them on one machine, and
`runtime.spark.shuffle` anywhere.
"""
