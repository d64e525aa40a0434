"""Tune a grammar in hierox, export it with its weights, and translate with other decoders.

    python benchmarks/exported.py CORPUS MODEL --lm ARPA --cdec COMMAND --max-rules 100000

CORPUS is a folder such as `de-en`. Each COMMAND starts a decoder that you have built, and gets the
exported configuration unchanged. Other flags, which prune or set `--span-limit`, go to `evaluate`
and to `export`. The other decoders lack two features, so hierox translates without them too.
"""

import json
import shlex
import tempfile
from pathlib import Path

from measure import HIEROX, evaluation_flags, held_out, parser_for, piped

from hierox_spark.corpus.sentences import read_lines
from hierox_spark.corpus.words import split_line
from hierox_spark.model.features import at_usual_width
from hierox_spark.mt.metrics import Metrics

CONFIGURATIONS = {"cdec": ("-c", ".ini"), "moses": ("-f", ".ini"), "joshua": ("-c", ".config")}


def translated(name: str, command: str, model: Path, source: Path, flags: list[str]) -> list[str]:
    """Export the rules that `source` needs, and return the decoder's translations of it."""
    flag, ending = CONFIGURATIONS[name]
    escape = (*HIEROX, "escape", model, f"--format={name}")
    with tempfile.TemporaryDirectory() as folder:
        grammar = Path(folder, "grammar")
        files = (f"--filter={source}", f"--output={grammar}")
        piped(*HIEROX, "export", model, f"--format={name}", *files, *flags)
        text = piped(*escape, text=source.read_text(encoding="utf-8")).output
        text = piped(*shlex.split(command), flag, f"{grammar}{ending}", text=text).output
    return piped(*escape, "--side=target", "--reverse", text=text).output.split("\n")[:-1]


def without_reach(model: Path, weights: Path, source: Path, flags: list[str]) -> list[str]:
    """Return hierox's translations under the weights that an export has."""
    saved, held = json.loads(weights.read_text()), weights.with_name("held.json")
    held.write_text(json.dumps(saved | {"weights": at_usual_width(saved["weights"])}))
    command = *HIEROX, "translate", model, f"--weights={held}", *flags
    return piped(*command, text=source.read_text(encoding="utf-8")).output.split("\n")[:-1]


def main() -> None:
    """Print each decoder's test BLEU."""
    parser = parser_for(__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("model", type=Path)
    parser.add_argument("--lm", type=Path, required=True, metavar="ARPA")
    for name in CONFIGURATIONS:
        parser.add_argument(f"--{name}", metavar="COMMAND")
    arguments, flags = parser.parse_known_args()
    model, (source, reference) = arguments.model, held_out(arguments.corpus, "test")
    references = read_lines(reference, "target", last_blanks=True)
    metrics = Metrics([[" ".join(split_line(line))] for line in references])
    with tempfile.TemporaryDirectory() as folder:
        weights = Path(folder, "weights.json")
        sets = evaluation_flags(arguments.corpus, arguments.lm)
        report = piped(*HIEROX, "evaluate", model, *sets, "--save-weights", weights, *flags)
        flags.append(f"--lm={arguments.lm}")
        ours = metrics.scores(without_reach(model, weights, source, flags))["bleu"]
        print("| decoder | test BLEU | less ours on the same features |\n|---|--:|--:|")
        print(f"| hierox | {json.loads(report.output)['bleu']:.2f} | |")
        print(f"| hierox, on the features that the others hold | {ours:.2f} | |", flush=True)
        flags.append(f"--weights={weights}")
        for name in CONFIGURATIONS:
            if command := getattr(arguments, name):
                bleu = metrics.scores(translated(name, command, model, source, flags))["bleu"]
                print(f"| {name} | {bleu:.2f} | {bleu - ours:+.2f} |", flush=True)


if __name__ == "__main__":
    main()
