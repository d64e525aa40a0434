"""`hierox info`."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import click

from hierox_spark.cli.terminal import columns, json_text, printable
from hierox_spark.summary import TYPES

Rows = Iterator[list[str]]


@click.command("info")
@click.argument("model")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(model: str, as_json: bool) -> None:
    """Show a model's settings, inputs, sizes, convergence and times.

    MODEL is the folder or URL of a model or a phrase set. Its files are checked: by checksum on a
    local disk, and by size at a URL. No Java is needed.

    \b
    Example:
      hierox info model
    """
    from hierox_spark.inspection.info import info

    found = info(model)
    print(json_text(found) if as_json else "\n".join(_lines(found)))


def _lines(found: dict[str, Any]) -> Iterator[str]:
    kind = "model" if found["kind"] == "model" else "phrase set"
    versions = f"format version {found['format_version']}, by hierox {found['hierox_version']}"
    yield printable(f"{kind}: {found['path']} ({versions})")
    sections = {
        "settings": _settings(found["settings"]),
        "inputs": _inputs(found["inputs"], found["preparation"]),
        "sizes": _sizes(found["statistics"], found["tables"]),
        "convergence": _convergence(found["convergence"]) if kind == "model" else (),
        "seconds": _seconds(found["seconds"]),
    }
    for title, section in sections.items():
        if rows := [[printable(cell) for cell in row] for row in section]:
            yield f"\n{title}"
            yield from (f"  {line}" for line in columns(rows, "<<"))


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _settings(settings: Mapping[str, Any]) -> Rows:
    for name, value in settings.items():
        yield [name.replace("_", "-"), _text(value)]


def _inputs(inputs: list[dict[str, Any]], preparation: Mapping[str, Any]) -> Rows:
    from rich.filesize import decimal

    for each in inputs:
        size = "" if each.get("bytes") is None else f" ({decimal(each['bytes'])})"
        yield [each["role"], each["path"] + size]
    yield from _settings({name: value for name, value in preparation.items() if value})


def _sizes(statistics: Mapping[str, Any], tables: Mapping[str, Any]) -> Rows:
    from rich.filesize import decimal

    for name, value in statistics.items():
        if isinstance(value, dict):
            yield from ([f"  {why}", _number(count)] for why, count in value.items())
        elif value:
            yield [name.replace("_", " "), _number(value)]
    for name, table in tables.items():
        files = f"{table['files']:,} file{'s' * (table['files'] != 1)}"
        yield [f"{name}/", f"{table['rows']:,} rows in {files}, {decimal(table['bytes'])}"]


def _number(value: Any) -> str:
    return f"{value:,}" if isinstance(value, int | float) else _text(value)


def _convergence(record: Mapping[str, Any] | None) -> Rows:
    if record is None:
        yield ["verdict", "this method does not iterate"]
        return
    verdict, _, reason = record["verdict"].partition(": ")
    yield from (["verdict", verdict], ["because", reason])
    if record["measure"] is not None:
        last = record["last"]
        yield [
            record["measure"].replace("_", " "),
            f"{last:,.1f}" if abs(last) > 1 else f"{last:.3g}",
        ]
    if total := sum(record["types"] or ()):
        shares = (f"{z} {n / total:.3f}" for z, n in zip(TYPES, record["types"], strict=False))
        yield ["type shares", ", ".join(shares)]


def _seconds(seconds: Mapping[str, float]) -> Rows:
    for stage, time in seconds.items():
        yield [stage, f"{time:.1f}"]
    if seconds:
        yield ["in all", f"{sum(seconds.values()):.1f}"]
