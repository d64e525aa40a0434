"""`hierox explain`."""

import math
import textwrap
from collections.abc import Iterator
from typing import Any

import click

from hierox_spark.api import open_model
from hierox_spark.cli import phrases
from hierox_spark.cli.phrases import decoded, figure, heading, unknown_word_lines
from hierox_spark.cli.terminal import columns, json_text, printable

_WIDTH = 88
_WITH_LINKS = "A derivation is counted if the links allow it and the model has its rules."
_WITHOUT_LINKS = "With no --links, every derivation that the model's rules can make is counted."


@click.command("explain", cls=phrases.PhraseCommand)
@click.argument("model")
@click.argument("source")
@click.argument("target")
@click.option(
    "--links",
    metavar="LINKS",
    help="The phrase pair's word links, such as '0-0 1-2 2-1'. Only derivations that are legal "
    "under them are counted, as in training.  [default: any that the model's rules can make]",
)
@phrases.limit_flag(5, "The most derivations to print. Posteriors are over all of them.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    model: str, source: str, target: str, links: str | None, limit: int, as_json: bool
) -> None:
    """Show a phrase pair's derivations, with their posteriors.

    MODEL is the folder or URL of a model or a built translator. Under vb the posteriors are the
    model's own, and under other methods the output says what stands in for them. SOURCE and TARGET
    are prepared as the corpus was. Put -- before a phrase that starts with -. No Java is needed.

    \b
    Example:
      hierox explain model "ein kleiner hund" "a small dog" --links "0-0 1-1 2-2"
    """
    found = open_model(model).explain(source, target, links=links, limit=limit)
    print(json_text(found) if as_json else "\n".join(_lines(found)))


def _lines(found: dict[str, Any]) -> Iterator[str]:
    yield f"phrase pair: {decoded(found['source'])} → {decoded(found['target'])}"
    yield from unknown_word_lines(found["unknown_words"])
    derivations = found["derivations"]
    yield "\n" + heading("derivations", len(derivations), found["derivations_found"])
    if not derivations:
        unlinked = "" if found["links"] is None else ", or leave out --links"
        yield f"The model lacks the rules. Try `hierox show` on the source phrase{unlinked}."
        return
    own = "share" if found["method"] == "heuristic" else "posterior"
    rows = [["estimate" if found["estimate"] else own, "count", "rule"]]
    for derivation in derivations:
        share = _share(derivation)
        for count, line in _tree(derivation["tree"], found):
            rows.append([share, count, line])
            share = ""
    yield from columns(rows, ">><")
    scope = _WITH_LINKS if found["links"] else _WITHOUT_LINKS
    note = printable(f"Method {found['method']}. {found['basis']} {scope}")
    yield "\n" + textwrap.fill(note, _WIDTH, break_on_hyphens=False)


def _share(derivation: dict[str, Any]) -> str:
    """Under vb, most posteriors are too small for a float."""
    if derivation["posterior"] > 1e-99:
        return figure(derivation["posterior"])
    return f"1e{derivation['log_posterior'] / math.log(10):.0f}"


def _tree(node: dict[str, Any], found: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield each rule's count and its line. An open hole has its words in place of a rule."""
    if (rule := node["rule"]) is None:
        source, target = (
            found[side][slice(*node[f"{side}_span"])] for side in ("source", "target")
        )
        yield "", f"{decoded(source)} → {decoded(target)}"
        return
    yield figure(rule["count"]), f"{decoded(rule['source'])} → {decoded(rule['target'])}"
    for number, hole in enumerate(node["holes"], 1):
        last = number == len(node["holes"])
        lead = f"{'└' if last else '├'}─ X{number}: "
        for count, line in _tree(hole, found):
            yield count, lead + line
            lead = (" " if last else "│").ljust(len(lead))
