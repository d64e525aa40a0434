"""Declare a setting once, and get its flag, its config key and its Python argument.

A group of settings is a frozen dataclass that extends `Options`, with fields made by `option`.
A field is a `str`, `int`, `float` or `bool`, or one of those or `None`. Values are checked when the
group is built, whoever builds it.
"""

import math
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from numbers import Integral, Real
from typing import Any, ClassVar, Self, get_args, get_type_hints

from hierox_spark.errors import InputError, unknown_name
from hierox_spark.runtime.storage.urls import without_secrets

HEADINGS = (
    *("Input", "Links", "Output", "Schedule", "Method", "Pruning"),
    *("Search", "Tuning", "Cluster", "Limits"),
)
"""The sections of a command's help, in order."""

_INPUTS = (
    *("source", "target", "bitext", "phrases", "links", "reverse_links", "lex_f2e", "lex_e2f"),
    *("lexicon", "rules", "warm_start", "gold", "tables", "lm_text", "text", "arpa"),
    *("lm", "weights", "filter"),
)
_KINDS: dict[type, tuple[type, str]] = {
    str: (str, "text"),
    int: (Integral, "a whole number"),
    float: (Real, "a number"),
    bool: (bool, "true or false"),
}


def option(
    default: Any,
    help: str,
    *,
    metavar: str | None = None,
    choices: Collection[str] | None = None,
    within: tuple[float, float] | None = None,
    heading: str | None = None,
) -> Any:
    """Return a dataclass field for a setting. `within` is an inclusive range."""
    details = {"help": help, "metavar": metavar, "choices": choices, "within": within}
    return field(default=default, metadata=details | ({"heading": heading} if heading else {}))


def flag(name: str) -> str:
    """Return the command-line spelling of a setting's name."""
    return "--" + name.replace("_", "-")


@dataclass(frozen=True)
class Setting:
    """One field of an `Options` group."""

    name: str
    kind: type
    default: Any
    help: str
    heading: str
    metavar: str | None
    choices: Collection[str] | None
    within: tuple[float, float] | None

    def checked(self, value: Any) -> Any:
        """Return `value` as this setting's type, or raise `InputError`."""
        if value is None:
            return self.default
        if isinstance(value, os.PathLike):
            value = os.fspath(value)
        accepted, expected = _KINDS[self.kind]
        if not isinstance(value, accepted) or isinstance(value, bool) != (self.kind is bool):
            shown = " ".join(map(without_secrets, repr(value).split(" ")))
            raise InputError(f"{flag(self.name)} must be {expected}, not {shown}.")
        value = self.kind(value)
        if self.choices is not None:
            one_of(self.name, value, self.choices)
        if self.within is not None and not self.within[0] <= value <= self.within[1]:
            low, high = self.within
            span = f"at least {low:,}" if math.isinf(high) else f"from {low:,} to {high:,}"
            raise InputError(f"{flag(self.name)} must be {span}, not {value}.")
        return value


@dataclass(frozen=True, kw_only=True)
class Options:
    """The base of every group of settings.

    Attributes:
        heading: where the help lists a flag that names no other: one of `HEADINGS`, and perhaps
            a colon and more.
        changes_results: false for settings that only say where and how the work is done.
    """

    heading: ClassVar[str]
    changes_results: ClassVar[bool] = True

    def __post_init__(self) -> None:
        for setting in self.settings():
            object.__setattr__(self, setting.name, setting.checked(getattr(self, setting.name)))

    @classmethod
    def settings(cls) -> list[Setting]:
        """Describe the group's fields, in order."""
        hints = get_type_hints(cls)
        return [
            Setting(
                name=each.name,
                kind=(get_args(hints[each.name]) or (hints[each.name],))[0],
                default=each.default,
                **{"heading": cls.heading, **each.metadata},
            )
            for each in fields(cls)
        ]

    def changed(self) -> dict[str, Any]:
        """Return the settings that are not at their defaults."""
        return {name: it for name, it in vars(self).items() if it != getattr(type(self), name)}

    @classmethod
    def given(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        """Return the group's settings that `values` give, be it at their defaults."""
        return {
            name: it for name, it in vars(cls.take(values)).items() if values.get(name) is not None
        }

    @classmethod
    def take(cls, values: Mapping[str, Any]) -> Self:
        """Build the group from those of `values` that belong to it."""
        return cls(**{each.name: values[each.name] for each in fields(cls) if each.name in values})


def one_of(name: str, value: str, choices: Collection[str]) -> str:
    """Return the value of the setting `name`, or refuse it if it is none of `choices`."""
    if value not in choices:
        raise InputError(f"{flag(name)} must be one of {', '.join(choices)}, not {value!r}.")
    return value


def settings_of(*groups: type[Options]) -> list[Setting]:
    """Return the settings of `groups`, in order."""
    return [setting for group in groups for setting in group.settings()]


def names_of(*groups: type[Options]) -> list[str]:
    """Return the names of the settings of `groups`, in order."""
    return [each.name for group in groups for each in fields(group)]


def inputs_among(values: Mapping[str, Any]) -> list[str]:
    """Return the paths that `values` give a command to read."""
    return [values[name] for name in _INPUTS if values.get(name) is not None]


def refuse_unknown(values: Mapping[str, Any], *groups: type[Options]) -> None:
    """Raise `InputError` if a key of `values` belongs to none of `groups`."""
    known = names_of(*groups)
    for name in values:
        if name not in known:
            raise unknown_name("setting", name, known)
