"""`python -m hierox_spark` is the `hierox` command."""

from hierox_spark.cli import main

main()
