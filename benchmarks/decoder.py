"""Decode side by side with cdec: CPU time on one core, and how the best scores compare.

    python benchmarks/decoder.py CDEC MODEL --lm ARPA --text SOURCE

Both decoders get the same rules, weights and limits. cdec reads them from `hierox export`, so
agreement also checks the export. The features that the export lacks have weight 0.
"""

import argparse
import math
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measure import HIEROX, piped

from hierox_spark.corpus.sentences import read_lines
from hierox_spark.corpus.words import split_line
from hierox_spark.model.features import FEATURES
from hierox_spark.mt.trained import open_trained
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.storage.location import Location
from hierox_spark.settings.pruning import Pruning
from hierox_spark.settings.translating import Reading, Search

SPAN_LIMIT = 10
TOLERANCE = 1e-3
"""cdec prints six digits, and both decoders hold the language model in single precision."""

# Our feature: its weight, cdec's name for it, and our value over cdec's.
SHARED = {
    "p_target_given_source": (0.6, "PEgivenF", -1),
    "p_source_given_target": (0.6, "PFgivenE", -1),
    "lex_target_given_source": (0.3, "LexEgivenF", -1),
    "lex_source_given_target": (0.3, "LexFgivenE", -1),
    "rules": (-0.1, "RulePenalty", 1),
    "glue": (-0.1, "Glue", 1),
    "pass_through": (-3.0, "PassThrough", 1),
    "words": (0.9, "WordPenalty", -math.log(10)),
    "lm": (1.0, "LanguageModel", 1),
    "lm_unknown": (-1.0, "LanguageModel_OOV", 1),
}


class Result(NamedTuple):
    """Each sentence's best score, and CPU seconds."""

    scores: Array
    loading: float
    decoding: float


def run_hierox(arguments: argparse.Namespace, sentences: list[list[str]]) -> Result:
    """Decode in this process, once the kernels are loaded."""
    weights = np.array([SHARED[name][0] if name in SHARED else 0.0 for name in FEATURES])
    limit = arguments.max_translations
    search = Search(
        lm=arguments.lm,
        pop_limit=arguments.pop_limit,
        rule_limit=limit,
        span_limit=SPAN_LIMIT,
        threads=1,
    )
    start = time.process_time()
    system = open_trained(
        Location.of(arguments.model), Pruning(max_translations=limit), search, Reading()
    )
    decoder = system.decoder(sentences)
    decoder.decode(sentences[:1], weights)
    loaded = time.process_time()
    scores = decoder.decode(sentences, weights).scores
    return Result(scores, loaded - start, time.process_time() - loaded)


def run_cdec(arguments: argparse.Namespace, sentences: list[list[str]], folder: Path) -> Result:
    """Run cdec twice: on no input, to time its loading, and then on the sentences."""
    grammar, weights = folder / "grammar", folder / "weights"
    export = [
        *(*HIEROX, "export", arguments.model, "--format=cdec"),
        f"--output={grammar}",
        f"--filter={arguments.text}",
        f"--max-translations={arguments.max_translations}",
    ]
    piped(*export)
    weights.write_text("".join(f"{name} {own * ratio}\n" for own, name, ratio in SHARED.values()))
    command = [
        *(arguments.cdec, "--formalism=scfg", "--add_pass_through_rules", "--quiet", "--k_best=1"),
        f"--grammar={grammar}",
        f"--weights={weights}",
        f"--scfg_max_span_limit={SPAN_LIMIT}",
        f"--cubepruning_pop_limit={arguments.pop_limit}",
        f"--feature_function=KLanguageModel {arguments.lm}",
        "--feature_function=WordPenalty",
    ]
    loading = piped(*command).cpu_seconds
    output, total = piped(*command, text="".join(" ".join(words) + "\n" for words in sentences))
    scores = [float(line.rpartition("|||")[2]) for line in output.splitlines()]
    return Result(np.array(scores), loading, total - loading)


def main() -> None:
    """Print the comparison as Markdown."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("cdec", help="the cdec binary")
    parser.add_argument("model")
    parser.add_argument("--lm", required=True, metavar="ARPA")
    parser.add_argument("--text", required=True, metavar="SOURCE")
    parser.add_argument("--pop-limit", type=int, default=30)
    parser.add_argument("--max-translations", type=int, default=15)
    arguments = parser.parse_args()

    sentences = [words for words in map(split_line, read_lines(arguments.text, "source")) if words]
    ours = run_hierox(arguments, sentences)
    with tempfile.TemporaryDirectory() as folder:
        theirs = run_cdec(arguments, sentences, Path(folder))

    print("| decoder | loading, CPU s | decoding, CPU ms a sentence | mean best score |")
    print("|---|---|---|---|")
    for name, (scores, loading, decoding) in (("hierox", ours), ("cdec", theirs)):
        milliseconds = 1000 * decoding / len(sentences)
        print(f"| {name} | {loading:.1f} | {milliseconds:.2f} | {scores.mean():.4f} |")
    lead = ours.scores - theirs.scores
    higher, lower = np.mean(lead > TOLERANCE), np.mean(lead < -TOLERANCE)
    print(
        f"\nOn {1 - lower:.1%} of {len(sentences):,} sentences hierox's best score is at least "
        f"cdec's: {1 - lower - higher:.1%} equal, {higher:.1%} higher."
    )


if __name__ == "__main__":
    main()
