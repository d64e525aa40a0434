"""Drop the numbers or ids that some tools put before each line, with a tab."""

import re
from collections.abc import Iterable, Iterator
from functools import partial

from hierox_spark.corpus.readers.content import VERSE
from hierox_spark.corpus.report import quoted
from hierox_spark.corpus.rows import peeked
from hierox_spark.corpus.signs import SAMPLE_LINES
from hierox_spark.runtime.progress import log

_NUMBER = re.compile(rb"(?m)^ *+[0-9]++(?:\t|(?=\n))")
_ID = re.compile(rb"(?m)^ *+(?:%b|[A-Za-z_.:#/-]*+[0-9][\w.:#/-]*+)(?:\t|(?=\n))" % VERSE.encode())


def unnumbered(name: str, blocks: Iterable[bytes], links: bool = False) -> Iterator[bytes]:
    """Take the ids off the output of `line_blocks`, if each of its first lines has its own."""
    pattern = _NUMBER if links else _ID  # a link looks like an id
    head, blocks = peeked(blocks, b"")
    lines = [line for line in head.split(b"\n", SAMPLE_LINES)[:-1] if line.strip()]
    ids = [found[0] for line in lines if (found := pattern.match(line + b"\n"))]
    tabbed = {each for each in ids if each.endswith(b"\t")}
    if len(ids) < len(lines) or len(tabbed) < max(2, len(lines) // 2):
        return blocks
    log.warning(
        "%s: each line starts with its number and a tab, as %s does. The numbers are dropped.",
        name,
        quoted(lines[0], 40),
    )
    return map(partial(pattern.sub, b""), blocks)
