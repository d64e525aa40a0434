"""`hierox info`."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import click
from rich.filesize import decimal

from hierox_spark.cli.terminal import columns, json_text, printable
from hierox_spark.summary import TYPES

Rows = Iterable[list[str]]


@click.command("info")
@click.argument("model")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(model: str, as_json: bool) -> None:
    """Show a model's settings, inputs, sizes, convergence and times.

    MODEL is the folder or URL of a model, a phrase set or a built translator. Its files are
    checked: by checksum on a local disk, and tables by size at a URL. No Java is needed.

    \b
    Example:
      hierox info model
    """
    from hierox_spark.inspection.info import info, translator_info
    from hierox_spark.model.latest import followed
    from hierox_spark.model.translators import TranslatorFolder

    model = followed(model).url
    if (translator := TranslatorFolder.at(model)) is None:
        found = info(model)
    else:
        from hierox_spark.mt.built import open_built
        from hierox_spark.settings.translating import Search

        open_built(*translator, Search())  # This checks its manifest and its files.
        found = translator_info(translator)
    print(json_text(found) if as_json else "\n".join(_lines(found)))


def _lines(found: dict[str, Any]) -> Iterator[str]:
    kind = "phrase set" if found["kind"] == "phrases" else found["kind"]
    versions = f"format version {found['format_version']}, by hierox {found['hierox_version']}"
    yield printable(f"{kind}: {found['path']} ({versions})")
    sections = _of_translator(found) if kind == "translator" else _of_tables(found)
    for title, section in sections.items():
        if rows := [[printable(cell) for cell in row] for row in section]:
            yield f"\n{title}"
            yield from (f"  {line}" for line in columns(rows, "<<"))
    if found.get("grammar"):
        yield ""
        yield from _lines(found["grammar"])


def _of_tables(found: dict[str, Any]) -> dict[str, Rows]:
    return {
        "settings": _settings(found["settings"]),
        "inputs": _inputs(found["inputs"], found["preparation"]),
        "sizes": _sizes(found["statistics"], found["tables"]),
        "convergence": _convergence(found["convergence"]) if found["kind"] == "model" else (),
        "seconds": _seconds(found["seconds"]),
    }


def _of_translator(found: dict[str, Any]) -> dict[str, Rows]:
    figures = {name: it for name, it in found["report"].items() if isinstance(it, int | float)}
    return {
        "settings": _settings(found["settings"]),
        "results": ([name.replace("_", " "), f"{round(it, 2):,}"] for name, it in figures.items()),
        "weights": ([name, f"{weight: .3f}"] for name, weight in found["weights"].items()),
        "files": ([name, decimal(size)] for name, size in found["files"].items()),
    }


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def _settings(settings: Mapping[str, Any]) -> Rows:
    for name, value in settings.items():
        yield [name.replace("_", "-"), _text(value)]


def _inputs(inputs: list[dict[str, Any]], preparation: Mapping[str, Any]) -> Rows:
    for each in inputs:
        size = "" if each.get("bytes") is None else f" ({decimal(each['bytes'])})"
        yield [each["role"], each["path"] + size]
    yield from _settings({name: value for name, value in preparation.items() if value})


def _sizes(statistics: Mapping[str, Any], tables: Mapping[str, Any]) -> Rows:
    for name, value in statistics.items():
        if isinstance(value, dict):
            yield from ([f"  {why}", _number(count)] for why, count in value.items())
        elif value:
            yield [name.replace("_", " "), _number(value)]
    for name, table in tables.items():
        files = "1 file" if table["files"] == 1 else f"{table['files']:,} files"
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
        name, last = record["measure"].replace("_", " "), record["last"]
        yield [name, f"{last:,.1f}" if abs(last) > 1 else f"{last:.3g}"]
    if total := sum(record["types"] or ()):
        shares = (f"{z} {n / total:.3f}" for z, n in zip(TYPES, record["types"], strict=False))
        yield ["type shares", ", ".join(shares)]


def _seconds(seconds: Mapping[str, float]) -> Rows:
    for stage, time in seconds.items():
        yield [stage, f"{time:.1f}"]
    if seconds:
        yield ["in all", f"{sum(seconds.values()):.1f}"]
