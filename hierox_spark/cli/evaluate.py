"""`hierox evaluate`."""

import json
from collections.abc import Iterator
from typing import Any

import click

from hierox_spark.cli.flags import Command, flags, held_out, with_references
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.translating import Evaluating, Reading, Search

_LABELS = {
    prefix + key: f"{name} {label}"
    for prefix, name in (("", "test"), ("dev_", "dev"))
    for key, label in (("bleu", "BLEU"), ("chrf", "chrF"), ("accuracy", "accuracy"))
}
_LABELS["character_bleu"] = "char BLEU"


@click.command(cls=Command)
@click.argument("model")
@held_out("dev", "Source text and its translation, to tune on.  [required, but for a translator]")
@held_out("test", "Source text and its translation, to score. Without it, only dev is scored.")
@flags(Search, Evaluating, Reading, Pruning, usual=("lm", "max_rules"))
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(model: str, as_json: bool, **values: Any) -> None:
    """Tune the decoder on dev, and report BLEU and chrF on test.

    MODEL is the output of `hierox train`. The weights are saved, and translate and export find
    them. The scores are saved too, for `hierox report`. The output of `hierox build` is not tuned
    again, but scored as it stands, on raw text.

    \b
    Examples:
      hierox evaluate de-en --test test.de test.en
      hierox evaluate model --lm en.arpa --dev dev.de dev.en --test test.de test.en
    """
    from hierox_spark.mt.api import evaluate

    report = evaluate(model, **with_references(values))
    if as_json:
        print(json.dumps(report))
    else:
        print("\n".join(f"{label:<16}{value}" for label, value in _rows(report)))


def _rows(report: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield from _scores(report)
    if was_tuned := "runs" in report:
        yield "decoding", f"{report['sentences_per_second']:,.0f} sentences a second"
    yield "BLEU signature", report["signatures"]["bleu"]
    yield "chrF signature", report["signatures"]["chrf"]
    if was_tuned:
        yield "weights", report["weights_file"] or "not saved"
    if other := report.get("compared"):
        yield from ((f"other {label}", value) for label, value in _scores(other))
    if test := report.get("bootstrap"):
        yield "difference", f"{test['difference']:+.2f} BLEU, p = {test['p_value']:.3f} (bootstrap)"


def _scores(report: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for name, label in _LABELS.items():
        if report.get(name) is not None:
            sd = report.get(f"{name}_sd")
            spread = "" if sd is None else f" ± {sd:.2f} over {len(report['runs'])} runs"
            yield label, f"{report[name]:.2f}{spread}"
    if "rules" in report:
        yield "rules", f"{report['rules']:,}, of which {report['rules_loaded']:,} can match"
