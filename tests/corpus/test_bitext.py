"""Every layout of a bitext gives the pairs that three plain files do."""

import csv
import gzip
import io
import json
from functools import partial
from xml.sax.saxutils import escape

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.corpus.support import CLEAN, LINKS, cells, random_pairs, read, refusal, texts, write


def joined(rows, separator, header=()):
    return "".join(separator.join(row) + "\n" for row in [*header, *rows])


def spreadsheet(rows, header=(), **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows([*header, *rows])
    return out.getvalue()


def records(rows):
    return [dict(zip(("src", "tgt", "alignment"), row, strict=False)) for row in rows]


def translations(rows):
    return [
        {"id": at, "translation": {"de": row[0], "en": row[1]}}
        | ({"links": row[2]} if row[2:] else {})
        for at, row in enumerate(rows)
    ]


def json_lines(objects):
    return "".join(json.dumps(each, ensure_ascii=False) + "\n" for each in objects)


def parquet(objects):
    out = io.BytesIO()
    pq.write_table(pa.Table.from_pylist(objects), out, row_group_size=7)
    return out.getvalue()


def arrow(objects, writer=pa.ipc.new_stream):
    out, table = io.BytesIO(), pa.Table.from_pylist(objects)
    with writer(out, table.schema) as stream:
        stream.write_table(table, max_chunksize=7)
    return out.getvalue()


def tmx(units, prolog="", languages=("de-DE", "en", "fr")):
    def unit(segments):
        sides = zip(languages, segments, strict=False)
        return "".join(f'<tuv xml:lang="{tag}"><seg>{text}</seg></tuv>' for tag, text in sides)

    body = "".join(f"<tu>{unit(segments)}</tu>\n" for segments in units)
    return f'{prolog}<tmx version="1.4"><header srclang="de"/><body>\n{body}</body></tmx>'


LAYOUTS = {
    "bars": partial(joined, separator=" ||| "),
    "bars among tabs": partial(joined, separator="\t|||\t"),
    "tsv": partial(joined, separator="\t"),
    "quoted tsv": partial(spreadsheet, delimiter="\t"),
    "csv": spreadsheet,
    "csv, all quoted": partial(spreadsheet, quoting=csv.QUOTE_ALL),
    "semicolons": partial(spreadsheet, delimiter=";"),
    "utf-16 csv": lambda rows: spreadsheet(rows).encode("utf-16"),
    "jsonl": lambda rows: json_lines(records(rows)),
    "jsonl translation": lambda rows: json_lines(translations(rows)),
    "json lists": json_lines,
    "json array": lambda rows: json.dumps(records(rows)),
    "json array of lists": lambda rows: json.dumps(rows, indent=2),
    "json under a key": lambda rows: json.dumps({"v": 1, "data": translations(rows)}, indent=2),
    "arrow stream": lambda rows: arrow(translations(rows), pa.ipc.new_stream),
    "arrow file": lambda rows: arrow(records(rows), pa.ipc.new_file),
    "parquet": lambda rows: parquet(records(rows)),
    "gzipped parquet translation": lambda rows: gzip.compress(parquet(translations(rows))),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_random_corpora(tmp_path, layout):
    for seed in range(8):
        pairs = random_pairs(seed)
        assert read(tmp_path, {"bitext": LAYOUTS[layout](cells(pairs))}) == pairs
        bare = LAYOUTS[layout]([row[:2] for row in cells(pairs)])
        assert read(tmp_path, {"bitext": bare, "links": texts(pairs)["links"]}) == pairs


@pytest.mark.parametrize("seed", range(8))
def test_random_tmx(tmp_path, small_chunks, seed):
    pairs = random_pairs(seed)
    content = tmx([map(escape, row[:2]) for row in cells(pairs)]).encode(
        ["utf-8", "utf-16"][seed % 2]
    )
    assert read(tmp_path, {"bitext": content, "links": texts(pairs)["links"]}, insist=True) == pairs


@pytest.mark.parametrize("separator", "\t,;")
@pytest.mark.parametrize(
    ("header", "settings"),
    [
        (("id", "Target", "Source", "Links"), {}),
        (("id", "en", "de", "links"), {"languages": "de,en"}),
        (("n", "b", "a", "c"), {"columns": "a,b,c"}),
        (None, {"columns": "3,2,4"}),
    ],
)
def test_columns(tmp_path, separator, header, settings):
    rows = [(str(at), e, f, links) for at, (f, e, links) in enumerate(cells(CLEAN))]
    content = joined(rows, separator, [header] if header else [])
    assert read(tmp_path, {"bitext": content}, **settings) == CLEAN
    assert read(tmp_path, {"bitext": content * 2}, **settings) == CLEAN * 2


@pytest.mark.parametrize("top", ["", "My corpus\n\n", "My corpus;\n", "sep=;\n"])
def test_header_is_no_pair(tmp_path, top):
    content = top + joined([row[:2] for row in cells(CLEAN)], ";", [("German", "English")])
    links = "\n" * top.count("\n\n") + LINKS
    assert read(tmp_path, {"bitext": content, "links": links}, bitext_format="csv") == CLEAN


def test_unclear_columns_are_not_guessed(tmp_path):
    assert "--columns" in refusal(tmp_path, {"bitext": "un chien\tein hund\ta dog\n"})
    content = json_lines([{"translation": {"de": "ja", "en": "yes", "fr": "oui"}}])
    assert "'de', 'en', 'fr'" in refusal(tmp_path, {"bitext": content})
    assert read(tmp_path, {"bitext": content}, languages="fr,de") == [(["oui"], ["ja"], [])]


def test_quotation_marks_in_plain_tsv_are_text(tmp_path):
    found = read(tmp_path, {"bitext": '" ja\t" yes\nnein "\tno "\n" so "\t" thus "\n'})
    assert [source for source, _, _ in found] == [['"', "ja"], ["nein", '"'], ['"', "so", '"']]


@pytest.mark.parametrize("delimiter", ",\t")
@pytest.mark.parametrize("cell", ["a\r\nb", "a\tb", 'a "b"'])
def test_first_quoted_cell_comes_late(tmp_path, delimiter, cell):
    content = spreadsheet([("x", "y")] * 300 + [(cell, "c")], delimiter=delimiter)
    assert read(tmp_path, {"bitext": content})[300:] == [(cell.split(), ["c"], [])]


def test_first_quoted_cell_comes_in_a_later_block(tmp_path, small_chunks):
    content = spreadsheet([("x", "y")] * 99 + [('a "b"', "c")], delimiter="\t")
    assert read(tmp_path, {"bitext": content})[99:] == [(["a", '"b"'], ["c"], [])]


@pytest.mark.parametrize("separator", ["\t", " ||| ", "\t|||\t", ",", ";"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
def test_pasted_files_with_crlf(tmp_path, separator, mark):
    rows = [[f"{cell}\r" for cell in row] for row in cells(CLEAN)]
    rows[0] = [mark + cell for cell in rows[0]]
    assert read(tmp_path, {"bitext": joined(rows, separator)}) == CLEAN
    two = joined([row[:2] for row in rows], separator)
    assert read(tmp_path, {"bitext": two, "links": LINKS}) == CLEAN


@pytest.mark.parametrize("line", ["a|||b ||| 0-0", "a ||| b|||0-0", "a ||| ||| b ||| 0-0", "a b"])
def test_wrong_separator(tmp_path, line):
    good = LAYOUTS["bars"](cells(CLEAN))
    message = refusal(tmp_path, {"bitext": f"{good}{line}\n"})
    assert message.startswith("bitext:4: expected 3 fields with the separator ' ||| '")
    assert line in message
    assert read(tmp_path, {"bitext": f"{line}\n{good}"}, skip_bad_lines=True) == CLEAN
    assert "bitext:1:" in refusal(tmp_path, {"bitext": line})


@pytest.mark.parametrize(
    ("content", "start"),
    [
        ("a\tb\nc\td\ne\tf\tg\n", "bitext:3: expected 2 fields"),
        ("de,en\na,b\nc,d\ne,f\ng,h\ni,j,k\n", "bitext:6: expected 2 fields"),
        ("de,en\na,b\nc,d\ne,f,0-0\n", "bitext:4: expected 2 fields"),
        ('de,en\na,b\n"c,d\ne,f\n', "bitext:3: the row is not CSV"),
        ('{"de": "a", "en": "b"}\n{"de": "a"\n', 'bitext:2: \'{"de": "a"\' is not a JSON'),
        pytest.param(
            '{"de": "a", "en": "b"}\n' * 200 + '{"de": "a", "eng": "b"}\n',
            "bitext:201: the object has no key 'en'",
            id="a key that the first records lack",
        ),
        (
            '{"de": "a", "en": "b"}\n{"de": ["a b"], "en": "c"}\n',
            "bitext:2: cannot read the source",
        ),
        ('[{"de": "a",\n "en": b}]', "bitext:2: it starts as JSON, but 'b}]' is not"),
        (b"PAR1\x15\x00cut off", "bitext: it is not a sound Parquet file"),
        (b"PK\x03\x04", "bitext: it is a zip archive"),
        (tmx([("a", "b")])[:-9], "bitext:3: this is not sound XML"),
        (tmx([("a", "b", "c")]), "bitext: it has text in 'de-DE', 'en', 'fr'"),
        ('<?xml version="1.0"?><xliff/>', "bitext:1: this XML is 'xliff'"),
    ],
)
def test_faults(tmp_path, content, start):
    assert refusal(tmp_path, {"bitext": content}).startswith(start)


@pytest.mark.parametrize("writer", [json_lines, parquet])
def test_lists_of_words_and_links(tmp_path, writer):
    objects = [{"source": f, "target": e, "links": [*map(list, links)]} for f, e, links in CLEAN]
    assert read(tmp_path, {"bitext": writer(objects)}) == CLEAN


def test_tmx_markup_languages_and_encoding(tmp_path):
    prolog = '<?xml version="1.0" encoding="ISO-8859-1"?><!DOCTYPE tmx SYSTEM "tmx14.dtd">'
    units = [("<bpt>&lt;b></bpt>green<ept>&lt;/b></ept> <hi>door</hi>", "grüne\ntür"), ("alone",)]
    files = {"bitext": tmx(units, prolog, ("EN-us", "de")).encode("latin-1")}
    assert read(tmp_path, files) == [(["grüne", "tür"], ["green", "door"], [])]
    assert read(tmp_path, files, languages="en,de") == [(["green", "door"], ["grüne", "tür"], [])]
    assert "no text in 'fr'" in refusal(tmp_path, files, languages="de,fr")


@pytest.mark.parametrize(
    "doctype", ['[<!ENTITY e SYSTEM "{}/outside">]', 'SYSTEM "{}/outside"', '[<!ENTITY e "text">]']
)
def test_tmx_resolves_no_entity(tmp_path, doctype):
    (tmp_path / "outside").write_text('<!ENTITY e "text">')
    content = tmx([("&e;", "b")], f"<!DOCTYPE tmx {doctype.format(tmp_path)}>")
    assert "the entity 'e' is not resolved" in refusal(tmp_path, {"bitext": content})


@pytest.mark.parametrize(
    "writer",
    [
        lambda pair: json_lines([pair]),
        lambda pair: parquet([pair]),
        lambda pair: joined([pair.keys(), pair.values()], "\t"),
    ],
)
def test_parts_do_not_mix_directions(tmp_path, writer):
    parts = {"1": writer({"de": "tür", "en": "door"}), "2": writer({"en": "door", "de": "tür"})}
    write(tmp_path, parts)
    assert "Name the source and the target" in refusal(tmp_path, {}, bitext=tmp_path)
    assert read(tmp_path, {}, bitext=tmp_path, languages="de,en") == [(["tür"], ["door"], [])] * 2
