"""Match the parts of parallel inputs by their names."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import reduce
from operator import and_, or_

from hierox_spark.corpus.files import InputFile
from hierox_spark.runtime.refusals import refuse_unless
from hierox_spark.settings.options import flag

_COMPRESSION = re.compile(r"\.(gz|bz2|xz|zstd?)$")


def matched(first: list[InputFile], second: list[InputFile], insist: bool) -> list[InputFile]:
    """Return `second` in the order of its namesakes in `first`, or as it is if it has none."""
    ours, theirs = ([Counter(_split(file)) for file in files] for files in (first, second))
    our_marks, their_marks = reduce(and_, ours), reduce(and_, theirs)
    # The pieces that all names of an input have, such as "de", mark the input and not the part.
    # If that matches no names, a piece that the other input has too, such as a year, is put back.
    attempts = [(our_marks - reduce(or_, theirs), their_marks - reduce(or_, ours))]
    if len(first) > 1 and len(second) > 1:
        attempts.insert(0, (our_marks, their_marks))
    for our_marks, their_marks in attempts:
        our_names, their_names = _names(first, our_marks), _names(second, their_marks)
        if our_names.keys() == their_names.keys():
            return [their_names[name] for name in our_names]
        if our_names.keys() & their_names.keys():
            lone = [file.name for name, file in our_names.items() if name not in their_names]
            lone += [file.name for name, file in their_names.items() if name not in our_names]
            refuse_unless(
                insist,
                f"{lone[0]}: it has no counterpart, though other parts of {flag(first[0].role)} "
                f"and {flag(second[0].role)} match by name. Files without one: {len(lone):,}. Add "
                "what is missing, or give the parts that belong together the same name.",
            )
            break
    return second


def _split(file: InputFile) -> list[str]:
    """Return the words and the numbers of a file's path."""
    path = _COMPRESSION.sub("", file.location.url.lower())
    return [piece.lstrip("0") for piece in re.findall(r"\d+|[^\W\d_]+", path)]


def _names(files: Sequence[InputFile], marks: Counter[str]) -> dict[tuple[str, int], InputFile]:
    """Key each file by its name without `marks`, and by how many before it have that name."""
    names, seen = {}, Counter[str]()
    for file in files:
        pieces = _split(file)
        for mark in marks.elements():
            pieces.remove(mark)
        name = "/".join(pieces)
        names[name, seen[name]] = file
        seen[name] += 1
    return names
