"""`hierox show`."""

from collections.abc import Iterator
from typing import Any

import click

from hierox_spark.api import open_model
from hierox_spark.cli import phrases
from hierox_spark.cli.phrases import decoded, figure, heading, unknown_word_lines
from hierox_spark.cli.terminal import columns, json_text

_FIGURES = {
    "count": "count",
    "p(e|f)": "p_target_given_source",
    "p(f|e)": "p_source_given_target",
    "lex(e|f)": "lex_target_given_source",
    "lex(f|e)": "lex_source_given_target",
}


@click.command("show", cls=phrases.PhraseCommand)
@click.argument("model")
@click.argument("phrase")
@phrases.limit_flag(
    10, "The most translations, and the most gapped rules: those with the highest counts."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(model: str, phrase: str, limit: int, as_json: bool) -> None:
    """Show a source phrase's translations and gapped rules.

    MODEL is the folder or URL of a model or a built translator. A gapped rule is shown if it covers
    the whole of PHRASE, with the words that its gaps X1 and X2 take. PHRASE is prepared as the
    corpus was. Put -- before one that starts with -. No Java is needed.

    \b
    Example:
      hierox show model "ein kleiner hund" --limit 5
    """
    found = open_model(model).lookup(phrase, limit=limit)
    print(json_text(found) if as_json else "\n".join(_lines(found)))


def _lines(found: dict[str, Any]) -> Iterator[str]:
    yield f"phrase: {decoded(found['phrase'])}"
    yield from unknown_word_lines(found["unknown_words"])

    yield "\n" + heading("translations", len(found["translations"]), found["translations_found"])
    if rows := [[*_figures(rule), decoded(rule["target"])] for rule in found["translations"]]:
        yield from columns([[*_FIGURES, "target"], *rows], ">>>>><")

    yield "\n" + heading("gapped rules", len(found["gapped_rules"]), found["gapped_rules_found"])
    if rows := [row for rule in found["gapped_rules"] for row in _gapped(rule, found["phrase"])]:
        yield from columns([[*_FIGURES, "source", "target", "gaps"], *rows], ">>>>><<<")


def _figures(rule: dict[str, Any]) -> list[str]:
    return [figure(rule[name]) for name in _FIGURES.values()]


def _gapped(rule: dict[str, Any], words: list[str]) -> Iterator[list[str]]:
    """Yield a row for each way in which the rule fits. Only the first spells the rule out."""
    cells = [*_figures(rule), decoded(rule["source"]), decoded(rule["target"])]
    for way in rule["gaps"]:
        gaps = (f"X{n} = {decoded(words[start:stop])}" for n, (start, stop) in enumerate(way, 1))
        yield [*cells, "  ".join(gaps)]
        cells = [""] * len(cells)
