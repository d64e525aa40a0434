"""Write models by hand, and read a page's data."""

import json
import re

import pyarrow as pa

from hierox_spark.inspection.report.writer import write_report
from hierox_spark.model.evaluations import Measurement, write_measurement
from hierox_spark.model.reader import SCORES, StoredModel
from hierox_spark.model.tables import Symbols, Vocabulary, store_table
from hierox_spark.runtime.storage.location import Location


def write_model(folder, rules, group_size=1000, **details):
    """Write (source, target, links, count) rows in the order given. Gaps are 1 and 2."""
    words = (sorted({it for rule in rules for it in rule[side]} - {1, 2}) for side in (0, 1))
    vocabulary, place = Vocabulary(*map(Symbols, words)), Location.of(folder)
    sources, targets, links, counts = zip(*rules, strict=True)
    spelt = {1: "[X 1]", 2: "[X 2]"}
    table = pa.table(
        {
            "source": [[spelt.get(it, it) for it in side] for side in sources],
            "target": [[spelt.get(it, it) for it in side] for side in targets],
            "links": links,
            **dict.fromkeys(SCORES, [0.5] * len(rules)),
            "count": pa.array(counts, pa.float64()),
            "target_id": range(len(rules)),
        }
    )
    groups = [table.slice(start, group_size) for start in range(0, len(rules), group_size)]
    tables = {
        "rules": [store_table(place, "rules", 0, groups).as_json()],
        "vocabulary": [store_table(place, "vocabulary", 0, [vocabulary.table()]).as_json()],
        "lexicon": [store_table(place, "lexicon", 0, [pa.table({"source": ["a"]})]).as_json()],
    }
    head = {"format": "hierox-model", "format_version": 1, "settings": {}, "statistics": {}}
    (folder / "manifest.json").write_text(json.dumps(head | details | {"tables": tables}))
    return folder


def measure(folder, rules, bleu, **changes):
    """Record a result, as `evaluate` would."""
    values = {"rules": rules, "bleu": bleu, "chrf": 50.0, "pruning": {"max_rules": rules}}
    values |= {"search": {}, "seed": 0, "runs": 1, "test": "test.f", "lm": "lm.arpa"}
    values |= {"test_digest": "t", "dev_digest": "d", "lm_digest": "l"}
    write_measurement(StoredModel.open(folder), Measurement(**values | changes))


def data_in(page):
    return json.loads(re.search(rb'<script id="data"[^>]*>([^<]*)</script>', page)[1])


def report(file, model, **flags):
    """Write a page, and return its data."""
    write_report(model, output=file, **flags)
    return data_in(file.read_bytes())
