"""`hierox pack`."""

import click

from hierox_spark.runtime.progress import log


@click.command()
@click.option(
    "--output",
    metavar="FILE",
    default="hierox-env.tar",
    show_default=True,
    help="The archive, which the files in conf/ give to Spark under this name.",
)
@click.option("--overwrite", is_flag=True, help="Replace the file if it exists.")
def command(output: str, overwrite: bool) -> None:
    """Pack hierox and its libraries for a cluster.

    It copies them from this Python, so pack again after an upgrade. Run it on a machine like the
    workers, whose python3 must have the same minor version.

    \b
    Example:
      hierox pack --output hierox-env.tar
    """
    from hierox_spark.runtime.libraries import installed_libraries, write_archive
    from hierox_spark.runtime.storage.outputs import Outputs
    from hierox_spark.runtime.storage.streams import opened_for_output

    file, libraries = Outputs(overwrite).file(output), installed_libraries()
    with opened_for_output(file) as stream:
        write_archive(libraries, stream)
    log.info("wrote %s: %s", file, ", ".join(f"{it.name} {it.version}" for it in libraries))
