"""What `show` and `explain` share: phrases as arguments, and rules in print."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import click

from hierox_spark.cli.flags import F
from hierox_spark.cli.terminal import JOINERS, printable

_LIKE_A_GAP = re.compile(r'"*(X[12]|\[X,?[12]\]|→)"*')


class PhraseCommand(click.Command):
    """A command whose arguments are phrases, which a shell or a parser may take for something else.

    Its usage errors say how to give a phrase of several words, or one that starts with `-`.
    """

    allow_extra_args = True

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        try:
            extra = super().parse_args(ctx, args)
        except click.NoSuchOption as error:
            hint = "If a phrase starts with -, put flags first and -- before it."
            raise click.UsageError(f"{error.format_message()} {hint}", ctx) from None
        if extra:
            ctx.fail(f"{extra[0]!r} is one argument too many. Put each phrase in quotes.")
        return extra


def limit_flag(default: int, text: str) -> Callable[[F], F]:
    """Give a command `--limit`."""
    return click.option("--limit", default=default, show_default=True, metavar="N", help=text)


def decoded(symbols: Iterable[str | int]) -> str:
    """Return words and nonterminals. The latter are X1 and X2, and a word like them is quoted."""
    return " ".join(f"X{each}" if isinstance(each, int) else _word(each) for each in symbols)


def _word(word: str) -> str:
    shown = printable(word.replace("\\", "\\\\"))
    return f'"{shown}"' if _LIKE_A_GAP.fullmatch(word.strip(JOINERS)) else shown


def figure(value: float) -> str:
    """Return a count or a probability, to about three digits."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def heading(name: str, shown: int, found: int) -> str:
    """Return the title of a list that `--limit` may have cut."""
    if shown < found:
        return f"{name}: {shown:,} of {found:,} (--limit shows more)"
    return f"{name}: {f'{found:,}' if found else 'none'}"


def unknown_word_lines(unknown: Iterable[Mapping[str, Any]]) -> Iterator[str]:
    """Yield a line for each word that a model lacks."""
    for each in unknown:
        nearest = ", ".join(map(_word, each["nearest"]))
        yield (
            f"unknown {each['side']} word: {_word(each['word'])}"
            + (f" (nearest: {nearest})" if nearest else "")
        )
