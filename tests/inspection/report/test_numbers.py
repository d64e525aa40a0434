"""The page's figures equal those counted over the JSONL export, and the page is never too large."""

import itertools
import json
import random
from collections import Counter

import pytest

import hierox_spark
from hierox_spark.errors import InputError
from hierox_spark.inspection.report import survey
from tests.inspection.report.support import measure, report, write_model
from tests.support import manifest_of, random_corpus, read_jsonl, write_corpus

TOP = 7


def pattern(side):
    symbols = (f"X{it}" if isinstance(it, int) else "w" for it in side)
    return " ".join(name for name, _ in itertools.groupby(symbols))


def shape(source, target):
    gaps = [it for it in target if isinstance(it, int)]
    if not gaps:
        return "terminal"
    order = "monotone" if pattern(source) == pattern(target) else "reordering"
    return {(1,): f"X1, {order}", (1, 2): f"X1 X2, {order}", (2, 1): "X1 X2, swapped"}[tuple(gaps)]


@pytest.fixture(scope="module")
def compared(spark, model, tmp_path_factory):
    """A comparison's data, and both exports. The new words sort on either side of the gaps."""
    folder = tmp_path_factory.mktemp("compared")
    renamed = {"7": "[X,1]", "c": "[", "d": "\U0001f600", "x": "[X,1]"}
    corpus = [
        (*([renamed.get(word, word) for word in side] for side in sides), links)
        for *sides, links in random_corpus(seed=0, pairs=150)[40:]
    ]
    other = folder / "other"
    hierox_spark.train(**write_corpus(folder, corpus), method="heuristic", shards=2, output=other)
    exports = []
    for name, each in (("a", model), ("b", other)):
        hierox_spark.export(each, format="jsonl", output=folder / name)
        exports.append(read_jsonl(folder / name))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(survey, "RULES_PER_SHAPE", TOP)
        return report(folder / "page.html", model, compare=other), exports


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("selection", ["whole", "only"])
def test_shapes_and_top_rules(compared, side, selection):
    data, exports = compared
    found = data["models"][side][selection]
    lacking = exports[1 - side] if selection == "only" else {}
    assert len(exports[0].keys() & exports[1].keys()) > 100
    assert set(data["shapes"]) == {shape(*key) for key in exports[side]}
    for at, name in enumerate(data["shapes"]):
        rules = [
            r for key, r in exports[side].items() if key not in lacking and shape(*key) == name
        ]
        assert found["rules"][at] == len(rules) > TOP
        assert found["counts"][at] == pytest.approx(sum(rule["count"] for rule in rules))
        best = sorted(rules, key=lambda rule: -rule["count"])[:TOP]
        for row, rule in zip(found["top"][at], best, strict=True):
            links = " ".join(f"{i}-{j}" for i, j in rule["links"])
            assert row[:3] == [rule["source"], rule["target"], links]
            scores = [
                rule[it] for it in ("count", "p_target_given_source", "p_source_given_target")
            ]
            assert row[3:] == pytest.approx(scores, rel=1e-5)


@pytest.mark.parametrize("side", [0, 1])
def test_thresholds_and_patterns(compared, side):
    data, exports = compared
    found, rules = data["models"][side], exports[side]
    for name, kept in zip(data["shapes"], found["kept"], strict=True):
        counts = [rule["count"] for key, rule in rules.items() if shape(*key) == name]
        assert kept == [sum(count >= least for count in counts) for least in data["thresholds"]]
    sizes, counts = Counter(), Counter()
    for (source, target), rule in rules.items():
        reorders = shape(source, target).endswith(("reordering", "swapped"))
        key = f"{pattern(source)} → {pattern(target)}", reorders
        sizes[key] += 1
        counts[key] += rule["count"]
    listed = {(each["pattern"], each["reorders"]): each for each in found["patterns"]}
    assert {key: each["rules"] for key, each in listed.items()} == sizes
    assert {key: each["count"] for key, each in listed.items()} == pytest.approx(counts)


def test_a_rule_that_only_drops_words_does_not_reorder(tmp_path):
    sides = [([1, "a"], [1]), ([1, "b", 2], [1, 2]), ([1, "c", 2], [2, 1])]
    model = write_model(tmp_path / "m", [(*each, "", 1) for each in sides])
    data = report(tmp_path / "page.html", model)
    assert data["shapes"] == ["X1, deleting", "X1 X2, deleting", "X1 X2, swapped"]
    assert data["arities"] == [1, 2, 2]
    (found,) = data["models"]
    assert [[row[1] for row in rows] for rows in found["whole"]["top"]] == [[e] for _, e in sides]
    assert [it["pattern"] for it in found["patterns"] if it["reorders"]] == ["X1 w X2 → X2 X1"]


def test_iterations_and_times_are_the_models(compared, model):
    trained, heuristic = compared[0]["models"]
    records, found = manifest_of(model)["iterations"], trained["iterations"]
    assert (found["objective"], found["numbers"]) == ("lower_bound", [1, 2, 3])
    assert found["values"] == [record["lower_bound"] for record in records]
    for shares, types in zip(found["shares"], (it["types"] for it in records), strict=True):
        assert shares == pytest.approx([count / sum(types) for count in types], abs=1e-6)
    assert dict(trained["seconds"]) == json.loads((model / "timings.json").read_text())
    assert heuristic["iterations"]["total"] == 0


@pytest.mark.parametrize(("first", "second"), [(1, 50), (7, 3)])
def test_the_overlap_does_not_depend_on_where_row_groups_end(tmp_path, first, second):
    rng = random.Random(first)
    words = [set(rng.sample(range(low, low + 80), 50)) for low in (100, 120)]
    a, b = (
        write_model(tmp_path / name, [([str(n)], ["x"], "0-0", n) for n in sorted(each)], size)
        for name, each, size in zip("ab", words, (first, second), strict=True)
    )
    data = report(tmp_path / "page.html", a, compare=b)
    only = [{row[3] for row in each["only"]["top"][0]} for each in data["models"]]
    assert only == [words[0] - words[1], words[1] - words[0]]
    assert data["sharedWords"] == [len(words[0] & words[1]), 1]


@pytest.mark.parametrize("group_size", [1, 2])
def test_rules_out_of_order_are_refused_and_not_miscounted(tmp_path, group_size):
    model = write_model(tmp_path / "m", [([it], ["x"], "", 1) for it in "ba"], group_size)
    with pytest.raises(InputError, match="not in order"):
        report(tmp_path / "page.html", model, compare=model)


def test_long_words_and_long_runs_stay_under_five_megabytes(tmp_path):
    long = "\U0001f600" * 300
    iterations = [{"log_likelihood": -1 / n, "types": [n, 2, 3]} for n in range(1, 20_001)]
    settings = {f"{n}{long}": long for n in range(50)}
    for name in "ab":
        sides = ([f"{n:03}{name}{long}", long] for n in range(40))
        rules = [
            ([*side, *gaps], [*side * 5, *target], "0-0", 1)
            for side in sides
            for gaps, targets in (
                ([], [[]]),
                ([1], [[1], [1, long]]),
                ([1, long, 2], [[1, 2], [1, long, 2], [2, 1]]),
            )
            for target in targets
        ]
        details = {"iterations": iterations} if name == "b" else {"settings": settings}
        write_model(tmp_path / name, rules, **details)
    for size in range(1, 111):
        measure(tmp_path / "a", size, 20.0, test=long, lm=long)
    file = tmp_path / "page.html"
    first, second = report(file, tmp_path / "a", compare=tmp_path / "b")["models"]
    assert 4_000_000 < file.stat().st_size < 5_000_000
    assert all(0 < len(rows) < 40 for rows in first["only"]["top"])
    numbers = second["iterations"]["numbers"]
    assert numbers[:3] == [1, 2, 3] and numbers[-1] == 20_000
    assert [point["rules"] for point in first["scores"]][::99] == [1, 110]
