"""`hierox jobs`."""

from pathlib import Path

import click

import hierox_spark

_SCRIPTS = {"train": "vb_train.py", "retrain": "retrain.py", "build": "build.py"}


@click.command()
@click.argument("name", type=click.Choice(list(_SCRIPTS)), required=False)
def command(name: str | None) -> None:
    """Print the paths of the scripts for spark-submit.

    Each script takes the flags of its command. NAME picks one.

    \b
    Example:
      hierox jobs train
      spark-submit "$(hierox jobs train)" --config train.toml
    """
    package = Path(hierox_spark.__file__).parent
    folder = package / "jobs" if (package / "jobs").is_dir() else package.parent / "jobs"
    for each in [name] if name else _SCRIPTS:
        click.echo(folder / _SCRIPTS[each])
