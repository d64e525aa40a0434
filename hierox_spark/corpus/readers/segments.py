"""The test sets of WMT, NIST and IWSLT: SGML or XML, with a `<seg>` for each sentence.

The SGML is seldom sound XML, so both are scanned for their few tags. A file is held in memory.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from html import unescape
from itertools import islice
from typing import NamedTuple

from hierox_spark.corpus.files import InputFile
from hierox_spark.corpus.formats import xml_as_utf8
from hierox_spark.corpus.languages import best_fits, code_of
from hierox_spark.corpus.readers.multilingual import listed
from hierox_spark.corpus.rows import Rows, record_rows
from hierox_spark.corpus.text import decoded
from hierox_spark.errors import InputError
from hierox_spark.runtime.progress import log
from hierox_spark.settings.corpus import CorpusSettings

_SIDES = {"srcset": "source", "src": "source", "refset": "target", "ref": "target"}
_SIDES |= {"tstset": "output", "hyp": "output"}
_TAG = re.compile(
    rf"<(/?)(seg|doc|supplemental|{'|'.join(_SIDES)})((?:\s(?:\"[^\"\n]*+\"|[^<>])*+)?/?)>"
    r"|<!--.*?(?:-->|\Z)",
    re.I | re.DOTALL,
)
_SEGMENT_EDGE = re.compile(r"<(/?)seg[\s>]", re.I)
_ATTRIBUTE = re.compile(r"""(?<!\w)(\w++)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s/]+))""")
_XML_TEXT = re.compile(r"<!\[CDATA\[(.*?)(?:\]\]>|\Z)|&#?\w{1,8};", re.DOTALL)
_SGML_TEXT = re.compile(r"&(?:quot|amp|lt|gt);")  # those that NIST's mteval resolves

Key = tuple[str, str, int]
"""A document, a segment's id in it, and how often that id has come before."""
_Open = dict[str, dict[str, str]]  # the attributes of each element that is open


class Segment(NamedTuple):
    """One version of a sentence. `side` is "source", "target" or "output"."""

    key: Key
    line: int
    side: str
    language: str
    text: str


def segment_rows(
    file: InputFile, chunks: Iterable[bytes], settings: CorpusSettings
) -> Iterator[Rows]:
    """Read a bitext, or one side. Of several references, the first is taken."""
    segments = segments_of(file.name, chunks, settings.encoding)
    roles = ["source", "target"] if file.role == "bitext" else [file.role]
    if len(roles) > 1 and not _has_both_sides(segments):
        raise InputError(
            f"{file.name}: this test set holds one side. Give it and the other as --source and "
            "--target."
        )
    sides = [sentences_of(file.name, segments, role, settings.language_pair) for role in roles]
    records = (
        (first.line, [side[key][0].text if key in side else "" for side in sides])
        for key, (first, *_) in sides[0].items()
    )
    languages = [versions[0].language for side in sides for versions in islice(side.values(), 1)]
    return record_rows(file.name, records, roles, languages if len(languages) > 1 else ())


def segments_of(file: str, chunks: Iterable[bytes], encoding: str | None) -> list[Segment]:
    """Return all the segments of a file."""
    segments = list(_scanned(file, decoded(file, xml_as_utf8(file, chunks, encoding))))
    if not segments:
        raise InputError(f"{file}: this test set has no <seg>. Put each sentence in one.")
    return segments


def _scanned(file: str, text: str) -> Iterator[Segment]:
    xml = re.match(r"\W*?<(\?xml|dataset)", text) is not None
    around: _Open = {}
    seen: Counter[tuple[str, ...]] = Counter()
    at = counted = 0
    line = 1
    while tag := _TAG.search(text, at):
        line, counted, at = line + text.count("\n", counted, tag.start()), tag.start(), tag.end()
        if tag[0].startswith("<!--"):
            continue
        name, empty = tag[2].lower(), tag[3].endswith("/")
        attributes = {key.lower(): "".join(value) for key, *value in _ATTRIBUTE.findall(tag[3])}
        if tag[1]:
            around.pop(name, None)
        elif name != "seg":
            around |= {} if empty else {name: attributes}
        else:
            words = ""
            if not empty:
                if not (edge := _SEGMENT_EDGE.search(text, at)) or not edge[1]:
                    raise InputError(f"{file}:{line}: this <seg> has no </seg>. Close it.")
                words, at = _resolved(text[at : edge.start()], xml), edge.end()
            if "supplemental" not in around:
                yield _segment(around, attributes.get("id", ""), seen, line, words)
    if unclosed := [name for name in around if name in _SIDES]:
        raise InputError(
            f"{file}:{line}: the file ends before </{unclosed[0]}>, so it seems to be cut off. "
            "Copy it again."
        )


def _segment(
    around: _Open, id_: str, seen: Counter[tuple[str, ...]], line: int, text: str
) -> Segment:
    name = next((name for name in reversed(around) if name in _SIDES), "")
    side, group, doc = _SIDES.get(name, "source"), around.get(name, {}), around.get("doc", {})
    language = group.get("lang") or group.get("srclang" if side == "source" else "trglang", "")
    document = doc.get("docid") or doc.get("id", "")
    authors = (group.get(key, "") for key in ("refid", "sysid", "translator", "system"))
    version = (side, language, *authors, doc.get("sysid", ""), document, id_)
    seen[version] += 1
    return Segment((document, id_, seen[version]), line, side, language, text)


def _resolved(text: str, xml: bool) -> str:
    if xml:
        text = _XML_TEXT.sub(lambda found: found[1] or unescape(found[0]), text)
    else:
        text = _SGML_TEXT.sub(lambda found: unescape(found[0]), text)
    return re.sub(r"[\t\r\n]", " ", text).strip(" ")


def _has_both_sides(segments: Iterable[Segment]) -> bool:
    """Whether a file holds the source and references."""
    return {"source", "target"} <= {segment.side for segment in segments}


def sentences_of(
    file: str, segments: Sequence[Segment], side: str, languages: Sequence[str]
) -> dict[Key, list[Segment]]:
    """Return the versions of each sentence on one side. A file with one side gives that."""
    both = _has_both_sides(segments)
    chosen = [each for each in segments if each.side != "output"] or list(segments)
    named = list(dict.fromkeys(each.language for each in chosen))
    if languages and (both or len(named) > 1) and all(it not in ("", "any") for it in named):
        wanted = languages[0 if side == "source" else 1]
        fitting = {named[at] for at in best_fits(wanted, named)}
        if not fitting:
            raise InputError(
                f"{file}: it has no text in {wanted!r}, only in {listed(named)}. Correct "
                "--languages."
            )
        chosen = [each for each in chosen if each.language in fitting]
        chosen = [each for each in chosen if each.side == side] or chosen
    elif both:
        chosen = [each for each in chosen if each.side == side]
    if len({code_of(each.language) for each in chosen} - {"", "any"}) > 1:
        raise InputError(f"{file}: it has text in {listed(named)}. Choose two with --languages.")
    sentences: dict[Key, list[Segment]] = {}
    for each in chosen:
        sentences.setdefault(each.key, []).append(each)
    log.info("%s: the %s is the text of %s segments", file, side, f"{len(sentences):,}")
    return sentences
