"""The demo. Its corpus, French to English with word links, is model-written."""

from collections.abc import Iterator
from importlib.resources import as_file, files

from hierox_spark.api import export, train
from hierox_spark.model.features import default_weights
from hierox_spark.model.manifest import find_manifest
from hierox_spark.model.reader import StoredModel
from hierox_spark.mt.lm.kneser_ney import estimate
from hierox_spark.mt.lm.model import LanguageModel
from hierox_spark.mt.system import System
from hierox_spark.mt.trained import TrainedGrammar
from hierox_spark.mt.translator import Translator
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.translating import Search

_CORPUS = "demo-fr-en.txt"
_RULES_SHOWN, _ORDER = 4, 3
_SENTENCE = "le garçon ne voit pas la maison rouge ."


def run(output: str) -> Iterator[str]:
    """Train, export and translate below `output`, and yield the text to show."""
    model, grammar = Location.of(output) / "model", Location.of(output) / "grammar.cdec"
    inputs = (find_manifest(model) or {}).get("inputs", ())
    again = any(each["path"].endswith(_CORPUS) for each in inputs)
    with as_file(files(__name__) / _CORPUS) as corpus:
        yield str(train(bitext=corpus, output=model.url, overwrite=again))
    stored = StoredModel.open(model)
    yield from _sample(stored)
    size = export(model.url, format="cdec", output=grammar.url, overwrite=again, min_count=0.25)
    yield f"\nThe {size:,} rules with a count of 0.25 or more are in {grammar}, for cdec."
    yield f"\nA sentence that the corpus lacks:\n\n  {_SENTENCE}"
    yield f"  {translated(stored)}"


def translated(model: StoredModel) -> str:
    """Translate with a language model of the corpus, and weights that are not tuned."""
    corpus = (files(__name__) / _CORPUS).read_text(encoding="utf-8")
    targets = (line.split(" ||| ")[1].split() for line in corpus.splitlines())
    grammar = TrainedGrammar(model, Pruning())
    system = System(grammar, LanguageModel.of(estimate(targets, _ORDER)), Search())
    ((best,),) = Translator(system, grammar.text, default_weights()).translate([_SENTENCE])
    return best.text


def _sample(model: StoredModel) -> Iterator[str]:
    def text(symbols: Array, words: list[str]) -> str:
        return " ".join(words[symbol] if symbol >= 0 else f"X{-symbol}" for symbol in symbols)

    by_gaps: list[list[tuple[float, str, str]]] = [[], [], []]
    for group in model.row_groups():
        rules = group.rules()
        for row, count in enumerate(rules.count):
            source, target = rules.source.row(row), rules.target.row(row)
            sides = text(source, model.source_words), text(target, model.target_words)
            by_gaps[int((source < 0).sum())].append((-count, *sides))
    yield "\nThe most used rules with no, one and two gaps:\n\n   count"
    for found in by_gaps:
        for count, source_text, target_text in sorted(found)[:_RULES_SHOWN]:
            yield f"{-count:8.1f}  {source_text:<20} -> {target_text}"
