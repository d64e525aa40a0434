"""Turn groups of settings into a command's flags, and print those under headings."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeVar

import click

from hierox_spark.errors import InputError
from hierox_spark.settings.config import read_config
from hierox_spark.settings.options import HEADINGS, Options, Setting, flag, settings_of

F = TypeVar("F", bound=Callable[..., Any])

USUAL, _OTHER = "Usual options", "Other options"
_TABLE_HELP = {
    "spark": "Its [spark] table holds Spark's properties.",
    "export": "Each [[export]] table holds the keys of one `hierox export`.",
}


class Flag(click.Option):
    """An option that belongs under a heading."""

    def __init__(self, *names: Any, heading: str, **details: Any) -> None:
        super().__init__(*names, **details)
        self.heading = heading


class Command(click.Command):
    """A command whose help groups its options by their headings, the usual ones first."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections = defaultdict(list)
        for each in self.get_params(ctx):
            if (record := each.get_help_record(ctx)) is not None:
                sections[getattr(each, "heading", _OTHER)].append(record)
        order = [USUAL, *HEADINGS, _OTHER]
        for heading in sorted(sections, key=lambda it: order.index(it.partition(":")[0])):
            with formatter.section(heading):
                formatter.write_dl(sections[heading], col_max=26)


def flags(
    *groups: type[Options],
    usual: Collection[str] = (),
    choices: Mapping[str, Collection[str]] = {},
    defaults: Mapping[str, str] = {},
    config: Sequence[str] | None = None,
) -> Callable[[F], F]:
    """Give a `Command` a flag for each setting of `groups`, and `--config`.

    The command receives them as keyword arguments, with None for a flag that was not given.

    Args:
        usual: the settings that the help shows first.
        choices, defaults: what a registry knows of some settings, for the help.
        config: if the command's function takes `config=` itself, the tables that the file may
            hold. Otherwise the file's keys stand in for flags.
    """

    def load(context: click.Context, _: click.Parameter, path: str | None) -> None:
        if path is not None:
            options = (it for it in context.command.params if isinstance(it, click.Option))
            names = {it.opts[0][2:].replace("-", "_"): it.name for it in options if it.expose_value}
            values = read_config(path, groups, names)
            context.default_map = {str(names[name]): value for name, value in values.items()}

    def decorate(command: F) -> F:
        text = "A TOML file whose keys are these flags. A flag wins over its key."
        text = " ".join([text, *(_TABLE_HELP[name] for name in config or ())])
        loaded = {"is_eager": True, "expose_value": False, "callback": load}
        how: dict[str, Any] = loaded if config is None else {}
        command = click.option("--config", metavar="FILE", help=text, **how)(command)
        for each in reversed(settings_of(*groups)):
            heading = USUAL if each.name in usual else each.heading
            option = _option(each, heading, choices.get(each.name), defaults.get(each.name))
            command = option(command)
        return command

    return decorate


def _option(
    setting: Setting, heading: str, choices: Collection[str] | None, by_method: str | None
) -> Callable[[F], F]:
    name, text, choices = flag(setting.name), setting.help, choices or setting.choices
    default = setting.default
    if setting.kind is bool:
        default = "on" if default else ""
    if shown := "; ".join(str(it) for it in (by_method, default) if it not in (None, "")):
        text = f"{text}  [default: {shown}]"
    details: dict[str, Any] = {"cls": Flag, "heading": heading, "default": None, "help": text}
    if setting.kind is bool:
        return click.option(f"{name}/--no-{name[2:]}", **details)
    kind = click.Choice(list(choices)) if choices else setting.kind
    metavar = setting.metavar or {int: "N", float: "X"}.get(setting.kind)
    return click.option(name, type=kind, metavar=metavar, **details)


def held_out(name: str, text: str) -> Callable[[F], F]:
    """Give a command `--dev` or `--test`, and a flag for its further references."""
    pair = click.option(f"--{name}", cls=Flag, heading=USUAL, nargs=2, metavar="F E", help=text)
    more = click.option(
        f"--{name}-reference",
        cls=Flag,
        heading="Input",
        multiple=True,
        metavar="FILE",
        help=f"Another translation of --{name}. Give the flag once for each.",
    )
    return lambda command: pair(more(command))


def with_references(values: dict[str, Any]) -> dict[str, Any]:
    """Return a command's values, with all the files of each set in one list."""
    values = dict(values)
    for name in ("dev", "test"):
        if more := values.pop(f"{name}_reference"):
            if values[name] is None:
                raise InputError(f"--{name}-reference needs --{name} too.")
            values[name] = [*values[name], *more]
    return values
