"""Taking a line apart loses nothing, and marks go back whole, once, and nested as they were."""

import random
import re
from xml.etree import ElementTree

import pytest

from hierox_spark.mt.text.markup import CLOSE, LITERAL, MARK, OPEN, Piece, parts_of
from hierox_spark.mt.text.placing import Placed, with_marks
from hierox_spark.mt.text.typography import Typography

BITS = [
    *(
        "word",
        "Two words. ",
        "é",
        "日本。",
        "3",
        " ",
        " ",
        "  ",
        "\t",
        "\n",
        "\xa0",
        MARK,
        "\U000f0001",
    ),
    *("<b>", "</b>", "<i>", "</i>", "<p>", "<br/>", "<x>", "<a href='>'>", "</a>", "<!--", "-->"),
    *("<code>", "</code>", "<script>", "<![CDATA[", "<?", "&amp;", "](u)", "%s", "{a}", "/a/b"),
    *"<>&*_`[]{}%$#@\\|-!.",
]


def test_the_parts_of_any_line_join_up_to_it():
    rng = random.Random(0)
    for _ in range(5000):
        line, found = "".join(rng.choices(BITS, k=rng.randint(0, 12))), ""
        for part in parts_of(line, "en"):
            if isinstance(part, str):
                found += part
                continue
            first, *texts = part.text.split(MARK)
            found += first + "".join(m.text + it for m, it in zip(part.marks, texts, strict=True))
            depth = 0
            for mark in part.marks:
                depth += (mark.kind == OPEN) - (mark.kind == CLOSE)
                assert depth >= 0, line
            assert depth == 0, line
        assert found == line


@pytest.mark.parametrize(
    "literal",
    [
        *("{name}", "{{ n }}", "${a.b}", "%{n}", "{n, plural, one {# cat} other {# cats}}", "%s"),
        *("%2$s", "%(member)s", "%.2f", "%1", "%NAME%", "$HOME", "[X12X]", "&amp;", "&#8212;"),
        *("@president", "#budget", "/home/a/new", "~/notes", "C:\\work\\a.txt", "--force", "-v"),
        *("new_report", "`a <b> c`", "<code>x = 1</code>", "<name>", "<x id='1'/>", "<!-- c -->"),
        "https://example.org/a_b#c",
    ],
)
def test_literals(literal):
    (sentence,) = filter(None, parts_of(f"See {literal} now.", "en"))
    assert sentence.text == f"See {MARK} now."
    assert [it[:2] for it in sentence.marks] == [(LITERAL, literal)]


@pytest.mark.parametrize("line", ["50% des cas", "and/or 1/2/2020", "a < b > c", "2 * 3 * 4 [sic]"])
def test_prose_has_no_marks(line):
    assert [*filter(None, parts_of(line, "en"))] == [(line, [])]


@pytest.mark.parametrize(
    "unit", ["word ", "a", "<b>", "{", "*a ", "[a](", "<a ", "A b. ", "a_", "`"]
)
def test_a_long_line_is_cut_into_short_sentences(unit):
    sentences = [it for it in parts_of(unit * 5000, "en") if not isinstance(it, str)]
    assert all(len(it.text) <= 600 for it in sentences)


def test_speech_stays_with_its_speaker():
    sentences = ["“Why?” Anna asked.", "“Because!”", "“No!” Paul said."]
    found = [it.text for it in parts_of(" ".join(sentences), "en") if not isinstance(it, str)]
    assert found == sentences


def test_marks_keep_their_nesting_under_any_links():
    rng = random.Random(1)

    def element(name, low, high):
        yield Placed(Piece(OPEN, f"<{name}>"), low)
        cuts = sorted(rng.choices(range(low, high + 1), k=2 * rng.randint(0, 4 - len(name))))
        for number, (start, stop) in enumerate(zip(cuts[::2], cuts[1::2], strict=True)):
            if rng.random() < 0.3:
                yield Placed(Piece(LITERAL, f"<{name}{number}/>"), start)
            else:
                yield from element(f"{name}{number}", start, stop)
        yield Placed(Piece(CLOSE, f"</{name}>"), high)

    for _ in range(2000):
        size, words = rng.randint(0, 6), [f"w{n}" for n in range(rng.randint(0, 6))]
        marks = list(element("e", *sorted(rng.choices(range(size + 1), k=2))))
        sources = [set(rng.sample(range(size), rng.randint(0, min(size, 2)))) for _ in words]
        spans = [(3 * n, 3 * n + 2) for n in range(len(words))]
        text = with_marks(" ".join(words), spans, marks, sources, size)
        root = ElementTree.fromstring(f"<r>{text}</r>")
        assert "".join(root.itertext()).split() == words
        assert sorted(re.findall("<.*?>", text)) == sorted(it.piece.text for it in marks)
        assert all(child.tag[:-1] == it.tag for it in root[0].iter() for child in it)


@pytest.mark.parametrize(
    ("at", "expected"),
    [(1, "Voici {x} l’eau, donc."), (2, "Voici {x} l’eau, donc."), (3, "Voici l’eau {x}, donc.")],
)
def test_a_placeholder_stays_out_of_a_word_and_before_a_comma(at, expected):
    spans = [(0, 5), (6, 8), (8, 11), (11, 12), (13, 17), (17, 18)]
    marks, sources = [Placed(Piece(LITERAL, "{x}"), at)], [{n} for n in range(6)]
    assert with_marks("Voici l’eau, donc.", spans, marks, sources, 6) == expected


def test_numbers_and_spaces_are_written_as_the_corpus_has_them():
    english = Typography.learn(["1,250 or 3.5!"] * 3)
    french = Typography.learn(["1 250 ou 3,5\xa0!"] * 3)
    numbers = [french.number(it, english) for it in ("1,250", "473.19", "1,250.5", "1.2.3", "1,2")]
    assert numbers == ["1\xa0250", "473,19", "1\xa0250,5", "1.2.3", "1,2"]
    assert (french.spaced("Oui !"), english.spaced("Yes !")) == ("Oui\xa0!", "Yes !")
