"""Stream a pruned model into a grammar file, and write the decoder's other files beside it."""

import gzip
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING, Any

from hierox_spark.corpus.normalising import Normaliser
from hierox_spark.corpus.sentences import read_lines
from hierox_spark.corpus.words import split_line
from hierox_spark.errors import InputError
from hierox_spark.exports import FORMATS, chosen_format, format_named, parts
from hierox_spark.exports.companions import Companions
from hierox_spark.exports.escaping import Escaper, json_strings
from hierox_spark.exports.format import Format, Lines, extra_scores
from hierox_spark.exports.language_model import ClassModels
from hierox_spark.exports.text import TextTable
from hierox_spark.model.model1 import Model1
from hierox_spark.model.pruning import Grammar
from hierox_spark.model.reader import RowGroup, StoredModel
from hierox_spark.model.translators import Tuned
from hierox_spark.model.workers import Threads, Workers, workers_for
from hierox_spark.rules.hashes import rule_hashes
from hierox_spark.rules.text_filter import IndexedText
from hierox_spark.runtime.numeric.hashing import Numbering
from hierox_spark.runtime.progress import log
from hierox_spark.runtime.storage.location import Location
from hierox_spark.runtime.storage.outputs import Outputs
from hierox_spark.runtime.storage.streams import is_stream, opened_for_output
from hierox_spark.settings.exporting import Exporting, InParts
from hierox_spark.settings.options import inputs_among
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.translating import Reading

if TYPE_CHECKING:
    from hierox_spark.runtime.spark.started import Spark

_GZIP_LEVEL = 3


@dataclass(frozen=True)
class _Lines:
    """Turns a row group into text. Each is a gzip member, so all are compressed in parallel.

    With a `model1`, the rules get their extra scores. Only those that a translator `uses` are
    written, and they keep the scores that they have among all, as they do in the translator.
    """

    grammar: Grammar
    text: IndexedText | None
    lines: Lines
    source: TextTable
    target: TextTable
    model1: Model1 | None
    compress: bool
    uses: Numbering | None

    def __call__(self, group: RowGroup) -> parts.Text:
        if (rules := self.grammar.rules(group, self.text)) is None:
            return 0, b""
        extra = [] if self.model1 is None else extra_scores(rules, self.model1)
        if self.uses is not None:
            used = self.uses.find(rule_hashes(rules.source, rules.target)) >= 0
            if not used.any():
                return 0, b""
            rules, extra = rules.where(used), [scores[used] for scores in extra]
        source, target = self.source.spell(rules.source), self.target.spell(rules.target)
        lines = self.lines(rules, source, target, extra)
        return len(rules), gzip.compress(lines, _GZIP_LEVEL, mtime=0) if self.compress else lines


def export(
    path: str | os.PathLike[str],
    values: Mapping[str, Any],
    spark: "Spark | None" = None,
    tuned: Tuned | None = None,
) -> int:
    """Write the grammar of a model, or of a `tuned` translator, and return its number of rules."""
    if tuned is not None:
        values = {"lm": tuned.lm.url, "span_limit": tuned.span_limit, **values}
    settings, pruning = Exporting.take(values), Pruning.take(values)
    model = StoredModel.within(path)
    if settings.format is None or settings.output is None:
        raise InputError("export needs both --format and --output. See `hierox export --help`.")
    layout = chosen_format(settings.format, tuned=settings.weights is not None)
    outputs = Outputs(settings.overwrite, chain(inputs_among(values), model.files()))
    file, in_parts = Location.of(settings.output), InParts.take(values).parts
    if is_stream(file) and settings.weights is not None:
        raise InputError("--weights writes files beside the grammar. Give --output a file.")
    if is_stream(file) and (in_parts or spark is not None):
        raise InputError("--parts and --master cannot write to a stream. Give --output a path.")
    if in_parts:
        parts.claim_folder(file, outputs)
    else:
        outputs.file(file)
    compress = file.name.endswith(".gz")
    if compress and not layout.reads_gzip:
        log.warning("%s: %s reads only plain text, so unpack it first.", file, settings.format)
    companions = Companions(layout, file, model, values, outputs, tuned)
    sentences = None
    if settings.filter is not None and tuned is not None:
        raw = read_lines(settings.filter, "source", **vars(Reading.take(values)))
        sentences = [tuned.tokens("source", line) for line in raw]
    elif settings.filter is not None:
        sentences = _filter_sentences(settings.filter, model, Reading.take(values))

    def lines_of(workers: Workers) -> _Lines:
        grammar = Grammar(workers.model, pruning, workers)
        text, sides = grammar.text(sentences), _sides(layout, model, companions.classes)
        model1 = None if companions.weights is None else model.model1()
        uses = None if tuned is None else Numbering.of(tuned.rules)
        return _Lines(grammar, text, layout.lines, *sides, model1, compress, uses)

    if in_parts or spark is not None:
        with parts.staging_for(file) as staged, workers_for(model, spark, staged) as workers:
            written, files = parts.write_parts(workers, lines_of(workers), staged, compress)
            (parts.move_parts if in_parts else parts.join_parts)(files, file)
    else:
        lines = lines_of(Threads(model))
        with opened_for_output(file) as stream:
            texts = Threads(model).scan("export rules", lines)
            written = parts.write_texts(texts, stream.write, compress)
    for write in companions.files.values():
        write()
    names = [each.name for each in companions.files]
    beside = f", with {', '.join(names)}" if names else ""
    log.info("wrote %s of %s rules to %s%s", f"{written:,}", f"{model.size:,}", file, beside)
    return written


def _sides(
    layout: Format, model: StoredModel, classes: ClassModels | None
) -> tuple[TextTable, TextTable]:
    source = _escaped(layout, model.source_words, "source")
    target = _escaped(layout, model.target_words, "target")
    if classes is not None and layout.class_map is None:
        factors = zip(target, classes.of_words(model.target_words), strict=True)
        target = ["|".join([word, *own]) for word, own in factors]
    return (
        TextTable.of([*source, *reversed(layout.source_gaps)], layout.separator),
        TextTable.of([*target, *reversed(layout.target_gaps)], layout.separator),
    )


def _escaped(layout: Format, words: Sequence[str], side: str) -> list[str]:
    if layout.escaping is None:
        return json_strings(words)
    spelt = layout.escaping.escaped_words(words)
    if changed := [pair for pair in zip(words, spelt, strict=True) if pair[0] != pair[1]]:
        log.info(
            "%s %s words are escaped, such as %r as %r. `hierox escape` spells text to match.",
            *(f"{len(changed):,}", side, *changed[0]),
        )
    return spelt


def _filter_sentences(path: str, model: StoredModel, reading: Reading) -> list[list[str]]:
    """Return the words of each line, be it raw, prepared or escaped, in the model's spelling."""
    known = set(model.source_words)
    spelling = Normaliser(model.manifest.get("preparation"), "source", known, reading.insist)
    escapings = filter(None, (format_named(name).escaping for name in FORMATS))
    escapers = [Escaper(escaping, model.source_words) for escaping in escapings]

    @cache
    def own(word: str) -> str:
        others = (way(word) for it in escapers for way in (it.unescaped, it.escaped))
        return word if word in known else next((it for it in others if it in known), word)

    given = read_lines(path, "source", **vars(reading))
    lines = [" ".join(map(own, split_line(line))) for line in given]
    spelling.refuse_if_unlike(str(Location.of(path)), lines, set(model.target_words))
    return [spelling.words(line) for line in lines]
