"""The Python API. Each function takes its command's flags as keyword arguments, spelt with `_`."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from copy import deepcopy
from functools import partial
from typing import TYPE_CHECKING, Any, overload

from hierox_spark.errors import InputError
from hierox_spark.model.latest import followed
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.summary_file import summarised
from hierox_spark.settings.aligning import AlignFiles, Aligning, Screening
from hierox_spark.settings.building import BUILD_SETTINGS
from hierox_spark.settings.config import with_config
from hierox_spark.settings.corpus import CorpusSettings
from hierox_spark.settings.exporting import Exporting, InParts
from hierox_spark.settings.options import Options, inputs_among, refuse_unknown
from hierox_spark.settings.pruning import GivenRules, OnSpark, Pruning
from hierox_spark.settings.training import Closing, Destination, Running, Spans
from hierox_spark.settings.translating import Reading
from hierox_spark.summary import Summary

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import DataFrame, SparkSession

    from hierox_spark.runtime.spark.started import Spark
    from hierox_spark.training.job import Request

Path = str | os.PathLike[str]

ALIGN_SETTINGS = CorpusSettings, Aligning, AlignFiles, Running
EXTRACT_SETTINGS = CorpusSettings, Screening, Aligning, Destination, Spans, Running
PRUNE_SETTINGS = Destination, GivenRules, Pruning, OnSpark
EXPORT_SETTINGS = Exporting, InParts, Reading, Pruning, OnSpark

_TABLES = ("bitext", "phrases", "lexicon")
"""The settings that take a table in memory."""


def align(
    spark: "SparkSession | None" = None, *, config: Path | None = None, **settings: Any
) -> dict[str, Any]:
    """Write word links, as `hierox align` does, and return its figures. See `train`."""
    from hierox_spark.training import aligning

    return aligning.align(_request(spark, config, settings, ALIGN_SETTINGS))


def extract(
    spark: "SparkSession | None" = None, *, config: Path | None = None, **settings: Any
) -> Summary:
    """Write word tables and phrase pairs, as `hierox extract` does. See `train` for arguments."""
    from hierox_spark.training import pipeline

    return pipeline.extract(_request(spark, config, settings, EXTRACT_SETTINGS))


def train(
    spark: "SparkSession | None" = None, *, config: Path | None = None, **settings: Any
) -> Summary:
    """Learn a model, as `hierox train` does.

    Args:
        spark: a session to use and leave running. Without one, the running session is used, or
            else one is started and then stopped.
        config: a TOML file of settings. An argument wins over its key.
        settings: such as `source="train.de"` or `max_nonterminals=1`. `bitext`, `phrases` and
            `lexicon` also take a Spark DataFrame, an Arrow table or a pandas frame.

    Raises:
        InputError: for bad input or settings.
        HieroxError: for another failure.
    """
    from hierox_spark.methods.registry import TRAINING_SETTINGS
    from hierox_spark.training import pipeline

    groups = (*TRAINING_SETTINGS, Destination, Closing)
    with _summarised(config, settings, groups) as closing:
        summary = pipeline.train(_request(spark, config, settings, groups))
        closing.update(status="trained", output=summary.output, seconds=summary.seconds)
        closing["statistics"] = summary.manifest["statistics"]
    return summary


def build(
    spark: "SparkSession | None" = None,
    *,
    dev: Sequence[Path] | None = None,
    test: Sequence[Path] | None = None,
    config: Path | None = None,
    **settings: Any,
) -> dict[str, Any]:
    """Build a translator, as `hierox build` does, and return the object that `--json` prints.

    `dev` and `test` are each a source file and its references. See `train` for the rest.
    """
    from hierox_spark.building import pipeline

    with _summarised(config, settings, BUILD_SETTINGS) as closing:
        request = _request(spark, config, settings, BUILD_SETTINGS)
        report = pipeline.build(request, {"dev": dev, "test": test})
        closing.update(report, status="built")
        del closing["samples"]  # The text may be private.
    return report


def retrain(
    spark: "SparkSession | None" = None, *, config: Path | None = None, **settings: Any
) -> dict[str, Any]:
    """Make a version if one is due, as `hierox retrain` does, and return the object it prints.

    A version that is held back is no error: see `status`. `dev` and `test` are as for `build`.
    """
    from hierox_spark.retraining.retrain import retrain
    from hierox_spark.retraining.settings import RETRAIN_SETTINGS, TABLES
    from hierox_spark.runtime.spark.started import Spark

    sets = {name: it for name in ("dev", "test") if (it := settings.pop(name, None))}
    with _summarised(config, settings, RETRAIN_SETTINGS, *TABLES) as closing:
        values = with_config(config, settings, RETRAIN_SETTINGS, *TABLES) | sets
        closing |= retrain(values, Spark.of(spark, values))
    return closing


def open_translator(path: Path, **settings: Any) -> "Translator":
    """Open the output of `build`, or of `train`, with the flags of `hierox translate`."""
    return Translator(path, **settings)


class Translator:
    """A translator, from `open_translator`. Any number of threads may use it at once.

    It pickles as its path and settings. A retraining folder's is that of the version it opened.
    """

    def __init__(self, path: Path, **settings: Any) -> None:
        from hierox_spark.mt import translator

        self._folder = followed(path).absolute()
        self._translator = translator.Translator.open(self._folder, settings)
        files = settings.keys() & {"lm", "weights", "glossary"}
        self._settings = settings | {
            it: Location.of(settings[it]).absolute().url for it in files if settings[it]
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Translator, self._folder.url, **self._settings), ()

    @overload
    def translate(self, text: str) -> str: ...  # type: ignore[overload-overlap]
    @overload
    def translate(self, text: Iterable[str]) -> list[str]: ...
    def translate(self, text: str | Iterable[str]) -> str | list[str]:
        """Translate a string, line by line; or each of many, which is faster than one by one."""
        if isinstance(text, str):
            return self.translate([text])[0]
        return self._translator.texts(text)

    def details(self, lines: Iterable[str]) -> list[dict[str, Any]]:
        """Return for each line, or for one string, the object of `hierox translate --json`."""
        found = self._translator.with_details().translate_all(
            [lines] if isinstance(lines, str) else lines
        )
        return [{"text": best.text, "sentences": best.sentences} for best, *_ in found]


def translate_column(
    frame: "DataFrame",
    column: str,
    translator: "Path | Translator",
    output: str = "translation",
    **settings: Any,
) -> "DataFrame":
    """Return the frame with the translation of a column as `output`. Executors do the work.

    They must reach the path of `translator`. `settings` are those of `open_translator`.
    """
    from hierox_spark.mt.columns import translated

    opened = translator
    if not isinstance(opened, Translator):
        opened = Translator(opened, **settings)
    return translated(frame, column, output, opened._folder, opened._settings)


def prune(
    model: Path, *, spark: "SparkSession | None" = None, config: Path | None = None, **settings: Any
) -> Summary:
    """Write a smaller model, as `hierox prune` does. Spark does it, given a session or a URL.

    `rules` also takes an Arrow table, a pandas frame, or a DataFrame, whose own Spark is then used.
    """
    from hierox_spark.corpus.given_rules import given_rules
    from hierox_spark.model import pruned
    from hierox_spark.runtime.storage.tables import is_spark_frame, is_table

    table = settings.pop("rules") if is_table(settings.get("rules")) else None
    values = with_config(config, settings, PRUNE_SETTINGS, "spark")
    rules, store = GivenRules.take(values).rules if table is None else table, None
    if table is not None and is_spark_frame(table):
        from hierox_spark.runtime.spark.frames import store_frame

        spark, store = table.sparkSession, store_frame
    chosen = None if rules is None else partial(given_rules, rules, store)
    return pruned.prune(model, values, _if_on_spark(spark, values), chosen)


def export(
    model: Path, *, spark: "SparkSession | None" = None, config: Path | None = None, **settings: Any
) -> int:
    """Write a grammar, as `hierox export` does, and return its number of rules. See `prune`."""
    from hierox_spark.exports import writer
    from hierox_spark.model.translators import TranslatorFolder

    values = with_config(config, settings, EXPORT_SETTINGS, "spark")
    model, tuned = followed(model).url, None
    if (translator := TranslatorFolder.at(model)) is not None:
        from hierox_spark.mt.unpacking import tuned_of

        tuned = tuned_of(translator)
    return writer.export(model, values, _if_on_spark(spark, values), tuned)


def open_model(path: Path) -> "Model":
    """Open the model, or the built translator's grammar, at a path or URL. It needs no Spark."""
    return Model(path)


class Model:
    """A finished model, from `open_model`.

    A phrase is a string, which is split on ASCII space and tab, or a list of words. In a result,
    words are strings and nonterminals are the integers 1 and 2.
    """

    def __init__(self, path: Path) -> None:
        from hierox_spark.inspection.inspected import InspectedModel
        from hierox_spark.model.translators import TranslatorFolder

        path = followed(path).url
        if (translator := TranslatorFolder.at(path)) is None:
            self._inspected = InspectedModel(path)
        else:
            from hierox_spark.mt.unpacking import tokens_of

            self._inspected = InspectedModel(translator.grammar(), tokens_of(translator))

    def __repr__(self) -> str:
        return f"<hierox model {str(self._inspected.folder)!r}>"

    @property
    def manifest(self) -> dict[str, Any]:
        """A copy of the content of `manifest.json`."""
        return deepcopy(self._inspected.manifest)

    def lookup(self, phrase: str | Sequence[str], *, limit: int | None = None) -> dict[str, Any]:
        """Return a source phrase's translations and gapped rules, as `hierox show --json` does.

        `limit` is the most rules of each kind, those with the highest counts.
        """
        from hierox_spark.inspection.lookup import lookup

        return lookup(self._inspected, phrase, limit)

    def explain(
        self,
        source: str | Sequence[str],
        target: str | Sequence[str],
        *,
        links: str | Sequence[Sequence[int]] | None = None,
        limit: int = 5,
    ) -> dict[str, Any]:
        """Return a phrase pair's `limit` likeliest derivations, as `hierox explain --json` does.

        `links` is Pharaoh text such as `0-0 1-2`, or pairs of positions.
        """
        from hierox_spark.inspection.explain import explain
        from hierox_spark.methods.registry import METHODS
        from hierox_spark.stages.method import Method

        method = METHODS.get(self._inspected.settings.get("method"), Method)
        return explain(self._inspected, method.scoring, source, target, links, limit)

    def to_arrow(self, **pruning: Any) -> "pa.Table":
        """Return the model's rules that these pruning flags keep, in the order of `export`."""
        from hierox_spark.model import arrow, reader

        refuse_unknown(pruning, Pruning)
        model = reader.StoredModel.described(self._inspected.folder, self._inspected.manifest)
        return arrow.pruned_table(model, Pruning.take(pruning))

    def to_spark(self, spark: "SparkSession") -> "DataFrame":
        """Return all rules, with the columns of `to_arrow`. Executors read and check the files."""
        from hierox_spark.inspection.rules_frame import rules_frame

        return rules_frame(spark, self._inspected.folder, self._inspected.manifest)


def _summarised(
    config: Path | None, settings: Mapping[str, Any], groups: Sequence[type[Options]], *tables: str
) -> AbstractContextManager[dict[str, Any]]:
    """Bad settings are a failure too, so they are raised only once the file has been claimed."""
    paths = {name: it for name, it in settings.items() if isinstance(it, str | os.PathLike)}
    with suppress(InputError):
        paths = with_config(config, {}, groups, "spark", *tables) | paths
    return summarised(Closing.take(paths).summary, [config, *inputs_among(paths)])


def _if_on_spark(session: "SparkSession | None", values: Mapping[str, Any]) -> "Spark | None":
    if session is None and OnSpark.take(values) == OnSpark():
        return None
    from hierox_spark.runtime.spark.started import Spark

    return Spark.of(session, values)


def _request(
    spark: "SparkSession | None",
    config: Path | None,
    settings: Mapping[str, Any],
    groups: tuple[type[Options], ...],
) -> "Request":
    from hierox_spark.runtime.spark.started import Spark
    from hierox_spark.runtime.storage.tables import is_spark_frame, is_table
    from hierox_spark.training.job import Request

    tables = {name: it for name, it in settings.items() if name in _TABLES and is_table(it)}
    frames = {name: it for name, it in tables.items() if is_spark_frame(it)}
    names = {name: "the DataFrame" if name in frames else "the table" for name in tables}
    values = with_config(config, {**settings, **names}, groups, "spark")
    session = next((it.sparkSession for it in frames.values()), spark)
    return Request(values, Spark.of(session, values), tables=tables)
