"""Read a TOML file of settings."""

import os
import re
import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from hierox_spark.errors import InputError, unknown_name
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.options import Options, names_of, refuse_unknown, settings_of


def with_config(
    path: str | os.PathLike[str] | None,
    given: Mapping[str, Any],
    groups: Sequence[type[Options]],
    *tables: str,
) -> dict[str, Any]:
    """Return the settings of `groups` that are `given`, over those and the tables of a file."""
    refuse_unknown(given, *groups)
    values = {} if path is None else read_config(os.fspath(path), groups, tables)
    return values | {name: value for name, value in given.items() if value is not None}


def read_config(
    path: str, groups: Sequence[type[Options]], more: Collection[str]
) -> dict[str, Any]:
    """Return a file's settings of `groups`, and those of its keys that are in `more`, by name.

    A key may be spelt with `-` or `_`.
    """
    import webencodings  # executors import this module, and are not sent the library

    content, path = Location.of(path).read(), str(Location.of(path))
    try:
        text, _ = webencodings.decode(content, webencodings.UTF8, "strict")
        values = tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"{path}: this is not TOML in UTF-8: {error}.") from None
    values = known_keys(values, [*names_of(*groups), *more], path, text)
    try:
        checked = {
            it.name: it.checked(values[it.name]) for it in settings_of(*groups) if it.name in values
        }
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if "spark" in values:
        checked["spark"] = dict(properties(values["spark"]))
    return values | checked


def known_keys(
    values: Mapping[str, Any], known: Collection[str], path: str, text: str = ""
) -> dict[str, Any]:
    """Return a table of the file `path` by setting name, or refuse its first unknown key."""
    named: dict[str, Any] = {}
    for key, value in values.items():
        name = key.replace("-", "_")
        if name not in known or name in named:
            found = re.search(rf"^[ \t\[\"']*{re.escape(key)}\b", text, re.MULTILINE)
            place = f"{path}:{text.count(chr(10), 0, found.start()) + 1}" if found else path
            if name in named:
                raise InputError(f"{place}: the key {key!r} is given twice. Remove one.")
            spellings = [each if "_" in key else each.replace("_", "-") for each in known]
            raise InputError(f"{place}: {unknown_name('key', key, spellings)}")
        named[name] = value
    return named


def properties(table: object) -> Iterator[tuple[str, str]]:
    """Yield a `[spark]` table as Spark's properties. A key may leave out its leading `spark.`."""
    if not isinstance(table, dict):
        raise InputError("spark must be a table of Spark's properties. Write it as [spark].")
    for key, value in _dotted(table):
        text = str(value).lower() if isinstance(value, bool) else str(value)
        yield f"spark.{key.removeprefix('spark.')}", text


def _dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the values of nested tables, each with its keys joined by dots."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
