"""Random tiny models, and slow, plain versions of what the kernels compute."""

import math
from functools import cache
from itertools import groupby

import numpy as np
import pyarrow as pa

from hierox_spark.model.features import CLASS_FEATURES, FEATURES
from hierox_spark.model.model1 import Model1
from hierox_spark.model.rules import Rules
from hierox_spark.mt.decoder.decoder import Decoder
from hierox_spark.mt.decoder.table import RuleTable
from hierox_spark.mt.lm.classes import with_classes
from hierox_spark.mt.lm.kneser_ney import estimate
from hierox_spark.mt.lm.model import LanguageModel
from hierox_spark.mt.lm.ngrams import Section, escaped_marker
from hierox_spark.mt.lm.trie import ngrams_of
from hierox_spark.mt.trained import batch_of
from hierox_spark.rules.lexicon import NULL, Lexicon, word_keys
from hierox_spark.runtime.numeric.arrays import Ragged, offsets_of
from hierox_spark.settings.translating import Search

SOURCE_WORDS = ["a", "b", "[X,1]"]
TARGET_WORDS = ["u", "v", "<s>", "a", "rare"]
SCORES = FEATURES[:4]
LEXICON = {(None, "u"): 1, ("a", "u"): 0.25, ("a", "<s>"): 0.05, ("a", "a"): 0.7, ("[X,1]", "v"): 1}


def random_words(random, words, low, high):
    return [words[i] for i in random.integers(len(words), size=random.integers(low, high + 1))]


def random_ngrams(random, order):
    """A model of random text that loses some n-grams, as a carelessly pruned one does."""
    ngrams = estimate([random_words(random, TARGET_WORDS[:4], 0, 6) for _ in range(12)], order)
    share = random.choice([1, 0.6])
    for n in range(1, order):
        keep = random.random(len(ngrams.sections[n].words)) < share
        ngrams.sections[n] = Section(*(each[keep] for each in ngrams.sections[n]))
        ngrams.sections[n].backoff[random.random(keep.sum()) > share] = 0
    return ngrams


class PlainModel:
    """Back-off scoring by the definition."""

    def __init__(self, ngrams):
        self.order = len(ngrams.sections)
        self.entries = {
            tuple(ngrams.vocabulary[word] for word in words): (float(probability), float(backoff))
            for section in ngrams.sections
            for words, probability, backoff in zip(*section, strict=True)
        }

    def known(self, word):
        return (escaped_marker(word),) in self.entries

    def score(self, gram):
        if gram in self.entries:
            return self.entries[gram][0]
        return self.entries.get(gram[:-1], (0, 0))[1] + self.score(gram[1:])

    def sentence(self, words):
        return self.marked([escaped_marker(it) if self.known(it) else "<unk>" for it in words])

    def marked(self, spellings):
        line = ("<s>", *spellings, "</s>")
        ends = range(2, len(line) + 1)
        return sum(self.score(line[max(0, end - self.order) : end]) for end in ends)


class PlainClasses(PlainModel):
    """The same for one of a model's class models."""

    def __init__(self, lm, model):
        super().__init__(ngrams_of(model.trie, model.names))
        self.names = lambda words: model.names_of(lm.ids(words))

    def sentence(self, words):
        return self.marked(self.names(words))


def plain_models(ngrams):
    """Return each language model by the name of its feature."""
    lm = with_classes(LanguageModel.of(ngrams))
    classes = (PlainClasses(lm, each) for each in lm.classes)
    return {"lm": PlainModel(ngrams), **dict(zip(CLASS_FEATURES, classes, strict=True))}


def random_grammar(random):
    """Rules as {(source, target): fields}, with nonterminals as 1 and 2."""
    grammar = {}
    for shape in ["w"] * 3 + ["ww", "w1", "1w", "w1w", "1w2", "1w2", "w1w2"]:
        source = tuple(str(random.choice(SOURCE_WORDS)) if it == "w" else int(it) for it in shape)
        for _ in range(random.integers(1, 3)):
            target = random_words(random, TARGET_WORDS, 1, 3) + [int(i) for i in shape if i != "w"]
            random.shuffle(target)
            fields = {name: random.uniform(0.01, 1) for name in SCORES}
            grammar[source, tuple(target)] = fields | {"count": random.uniform(0, 3)}
    return grammar


def batch(grammar):
    keys = sorted(grammar, key=repr)

    def side(index, words):
        rows = [[-it if it in (1, 2) else words.index(it) for it in key[index]] for key in keys]
        return Ragged(np.concatenate(rows).astype(np.int32), offsets_of([len(r) for r in rows]))

    columns = {name: np.array([grammar[key][name] for key in keys]) for name in (*SCORES, "count")}
    return Rules(
        source=side(0, SOURCE_WORDS),
        target=side(1, TARGET_WORDS),
        weight=2 * columns["count"],
        links=pa.array([" ".join(links_of(*key)) for key in keys]).dictionary_encode(),
        target_id=np.arange(len(keys)),
        **columns,
    )


def model1():
    source = [SOURCE_WORDS.index(word) if word else NULL for word, _ in LEXICON]
    target, values = (
        [TARGET_WORDS.index(word) for _, word in LEXICON],
        np.array([*LEXICON.values()]),
    )
    lexicon = Lexicon(word_keys(source, target), values, values[::-1])
    return Model1(lexicon, len(SOURCE_WORDS), len(TARGET_WORDS))


def decoder_for(grammar, ngrams, sentences, **limits):
    batches = [batch_of(batch(grammar), model1())] if grammar else []
    table = RuleTable(
        batches, SOURCE_WORDS, TARGET_WORDS, with_classes(LanguageModel.of(ngrams)), sentences
    )
    return Decoder(table, Search(**limits), 10)


def pattern(side):
    return [symbol for symbol, _ in groupby(it if it in (1, 2) else "w" for it in side)]


def links_of(source, target):
    """Link the first source word to every `u` and `v`."""
    first = next(place for place, symbol in enumerate(source) if symbol not in (1, 2))
    return [f"{first}-{place}" for place, symbol in enumerate(target) if symbol in ("u", "v")]


def rule_features(grammar, source, target, width):
    fields = grammar[source, target]
    total = sum(other["count"] for key, other in grammar.items() if key[0] == source)
    holes = [symbol for symbol in target if symbol in (1, 2)]
    reorders, links = pattern(source) != pattern(target), links_of(source, target)
    return {name: math.log10(fields[name]) for name in SCORES} | {
        "count": math.log10(1 + fields["count"]),
        "rarity": math.exp(-fields["count"]),
        "source_count": math.log10(1 + total),
        "source_rarity": math.exp(-total),
        "one_hole": len(holes) == 1,
        "two_holes": len(holes) == 2,
        "swaps": holes == [2, 1],
        "rules": 1,
        "reorders": reorders,
        "open_edges": (source[0] in (1, 2)) + (source[-1] in (1, 2)),
        "unlinked_source": len(source) - len(holes) - bool(links),
        "unlinked_target": len(target) - len(holes) - len(links),
        "weight": math.log10(1 + 2 * fields["count"]),
        "model1": sum(
            math.log10(1e-4 + sum(LEXICON.get((given, word), 0) for given in (None, *source)))
            for word in target
            if word not in holes
        ),
        "dropped": math.log10(0.01) * (len(source) - len(holes) - bool(links)),
        "reach": bool(holes) * width / 6,
        "reordering_reach": reorders * width / 6,
    }


def text_features(lms, words):
    unknown = sum(not lms["lm"].known(word) for word in words)
    scores = {name: lm.sentence(words) for name, lm in lms.items()}
    return {"words": len(words), "lm_unknown": unknown, **scores}


def exhaustive(grammar, lms, weights, sentence, span_limit):
    """Return the best score of each translation, over all derivations."""

    def dot(features):
        return sum(weights[FEATURES.index(name)] * value for name, value in features.items())

    def keep(best, words, score):
        best[words] = max(score, best.get(words, -math.inf))

    def fillings(source, start, stop):
        """Yield a (words, score) for each hole, in every way that the side matches the span."""
        if not source or start == stop:
            if not source and start == stop:
                yield ()
        elif source[0] in (1, 2):
            for end in range(start + 1, stop - len(source) + 2):
                for rest in fillings(source[1:], end, stop):
                    yield from ((hole, *rest) for hole in x(start, end).items())
        elif source[0] == sentence[start]:
            yield from fillings(source[1:], start + 1, stop)

    @cache
    def x(start, stop):
        best = {(sentence[start],): dot({"pass_through": 1})} if stop == start + 1 else {}
        for source, target in grammar:
            own = dot(rule_features(grammar, source, target, stop - start))
            for holes in fillings(source, start, stop):
                words = sum((holes[it - 1][0] if it in (1, 2) else (it,) for it in target), ())
                keep(best, words, own + sum(score for _, score in holes))
        return best

    prefixes = [{(): -dot({"glue": 1})}]
    for stop in range(1, len(sentence) + 1):
        prefixes.append({})
        for start in range(max(0, stop - span_limit), stop):
            for head, one in prefixes[start].items():
                for tail, other in x(start, stop).items():
                    keep(prefixes[stop], head + tail, one + other + dot({"glue": 1}))
    return {
        " ".join(words): score + dot(text_features(lms, words))
        for words, score in prefixes[-1].items()
    }
