"""The examples on the manual's other pages work as they are written.

They run on a toy German corpus. Those that need a cluster or another decoder have tests of their
own.
"""

import gzip
import itertools
import shlex
import shutil
from string import Template

import pytest

import hierox_spark
from hierox_spark.mt.api import train_lm
from tests.support import ROOT, hierox_here
from tests.test_manual import blocks_of

pytestmark = pytest.mark.slow

PAGES = [
    f"docs/{page.name}"
    for page in sorted((ROOT / "docs").glob("*.md"))
    if page.name not in ("tutorial.md", "clusters.md", "results.md", "architecture.md")
]
ADJECTIVES = {"kleiner": "small", "großer": "big", "schwarzer": "black"}
NOUNS = {"hund": "dog", "mann": "man", "vogel": "bird", "junge": "boy"}
VERBS = {"rennt": "runs", "schläft": "sleeps", "wartet": "waits"}
ADVERBS = {"draußen": "outside", "heute": "today", "wieder": "again"}


@pytest.fixture(scope="module")
def files(spark, tmp_path_factory):
    """A folder with all that the pages name, a trained model among it."""
    folder = tmp_path_factory.mktemp("examples")
    words = (each.items() for each in (ADJECTIVES, NOUNS, VERBS, ADVERBS))
    pairs = [
        [" ".join(side) for side in zip(("ein", "a"), *choice, (".", "."), strict=True)]
        for choice in itertools.product(*words)
    ]
    german, english = zip(*pairs, strict=True)
    links = ["0-0 1-1 2-2 3-3 4-4 5-5"] * len(pairs)
    texts = {
        **dict.fromkeys(("train.de", "train.ja", "raw.de", "new.de"), german),
        **dict.fromkeys(("train.en", "raw.en", "new.en"), english),
        **dict.fromkeys(("train.links", "forward.txt", "reverse.txt"), links),
        "dev.de": german[::11],
        "dev.en": english[::11],
        "test.de": german[1::11],
        "test.en": english[1::11],
        "de-en.tsv": ["\t".join(pair) for pair in pairs],
        "terms.tsv": ["hund\thound"],
        "extract.sorted": [f"{source} ||| {target} ||| 0-0" for source, target in NOUNS.items()],
        "lex.f2e": [f"{target} {source} 1" for source, target in NOUNS.items()],
        "lex.e2f": [f"{source} {target} 1" for source, target in NOUNS.items()],
    }
    for name, lines in texts.items():
        (folder / name).write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    for name, packed in (("de-en.tsv", "corpus.tsv.gz"), ("extract.sorted", "extract.sorted.gz")):
        (folder / packed).write_bytes(gzip.compress((folder / name).read_bytes()))
    corpus = {"bitext": folder / "de-en.tsv", "links": folder / "train.links"}
    hierox_spark.train(**corpus, iterations=2, output=folder / "model")
    for name in ("MODEL", "baseline"):
        shutil.copytree(folder / "model", folder / name, dirs_exist_ok=True)
    train_lm(text=folder / "train.en", order=3, output=folder / "en.arpa")
    return folder


def commands_of(page):
    """Yield the arguments of each `hierox` command that needs nothing else."""
    variables = {}
    for line in "".join(blocks_of(page, "sh")).replace("\\\n", " ").splitlines():
        words = shlex.split(Template(line).safe_substitute(variables))
        if len(words) == 1 and "=" in words[0]:
            variables.update([words[0].split("=", 1)])
        elif line.startswith("hierox ") and "|" not in words and "://" not in line:
            yield words[1:]


def delete(path):
    shutil.rmtree(path, ignore_errors=True)
    path.unlink(missing_ok=True)


@pytest.mark.parametrize("page", [page for page in PAGES if any(commands_of(page))])
def test_the_commands_of_a_page_run(files, page, tmp_path):
    folder = shutil.copytree(files, tmp_path / "here")
    for arguments in commands_of(page):
        given, output = b"", None
        if "<" in arguments:
            *arguments, _, source, _, _ = arguments
            given = (folder / source).read_bytes()
        if "--output" in arguments:
            delete(output := folder / arguments[arguments.index("--output") + 1])
        result = hierox_here(*arguments, input=given, cwd=folder)
        assert result.returncode == 0, (arguments, result.stderr)
        assert output.exists() if output else result.stdout, arguments


@pytest.mark.parametrize(
    ("page", "result", "expected"),
    [
        ("docs/python.md", "best['tree']['rule']['source'][0], frame.count() > 9", ("ein", True)),
        ("docs/building.md", "translator.translate('hund')", "hound"),
        ("docs/translating.md", "best.text", "a dog runs ."),
        ("docs/formats.md", "rules.column_names[:2]", ["source", "target"]),
    ],
)
def test_the_programs_of_a_page_run(spark, files, tmp_path, monkeypatch, page, result, expected):
    from pyspark.sql import SparkSession

    monkeypatch.chdir(shutil.copytree(files, tmp_path / "here"))
    if page == "docs/python.md":
        shutil.rmtree("model")
    names = {"spark": SparkSession(spark)}
    exec("".join(blocks_of(page, "python")), names)
    assert eval(result, names) == expected
