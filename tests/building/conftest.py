"""A translator built from raw text in a toy language that puts its verbs last."""

import random

import pytest

import hierox_spark

NOUNS = {"chien": "dog", "chat": "cat", "cheval": "horse", "oiseau": "bird", "loup": "wolf"}
VERBS = {"voit": "sees", "aime": "likes", "suit": "follows", "entend": "hears"}
NAMES = ["Anna", "Paul", "Marie"]


def raw_pairs(size, seed=0):
    rng = random.Random(seed)
    for _ in range(size):
        (f1, e1), (f2, e2) = rng.sample(sorted(NOUNS.items()), 2)
        (verb, does), name, mark = (
            rng.choice(sorted(VERBS.items())),
            rng.choice(NAMES),
            rng.choice(".!"),
        )
        yield rng.choice(
            [
                (f"Le {f1} le {f2} {verb}{mark}", f"The {e1} {does} the {e2}{mark}"),
                (f"Oui, le {f1} {name} {verb}{mark}", f"Yes, the {e1} {does} {name}{mark}"),
                (f"{name} le {f2} {verb}, oui{mark}", f"{name} {does} the {e2}, yes{mark}"),
            ]
        )


def write_pairs(file, pairs):
    file.parent.mkdir(exist_ok=True)
    file.write_text("".join(f"{source}\t{target}\n" for source, target in pairs))
    return file


@pytest.fixture(scope="session")
def raw_corpus(tmp_path_factory):
    pairs = [*raw_pairs(400), ("Le chien 2024 voit.", "The dog sees 1999.")]
    file = write_pairs(tmp_path_factory.mktemp("raw") / "pairs.tsv", pairs)
    return {"bitext": file, "languages": "fr,en", "shards": 1}


@pytest.fixture(scope="session")
def built(spark, raw_corpus, tmp_path_factory):
    """The folder, which has been moved, and the report."""
    folder = tmp_path_factory.mktemp("built")
    report = hierox_spark.build(**raw_corpus, output=folder / "first")
    return (folder / "first").rename(folder / "moved"), report
