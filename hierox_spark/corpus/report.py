"""What reading a corpus found: faults, skipped pairs, and the record of its inputs."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from hierox_spark.errors import InputError
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.refusals import refuse_unless

# Kinds of fault. A pair that has one stops the run, unless bad lines are skipped.
BAD_BYTES = "undecodable text"
BAD_RECORD = "malformed line"
BAD_LINK = "malformed link"
OUT_OF_RANGE = "link out of range"
OTHER_SENTENCE = "links of another sentence"
OTHER_LANGUAGES = "pair in other languages"
TOO_LONG = "sentence too long"

# Reasons to skip a pair that has no fault.
EMPTY_SIDE = "empty side"
NO_LINKS = "no links"
INNER_RETURN = "carriage return in a line"
JOINED_VERSES = "verses joined by <range>"
LOW_SCORE = "score under --min-score"
UNALIGNABLE = "too long for the aligner"

MAX_WORDS = 1023
"""No aligner takes a longer sentence: eflomal cannot, and an HMM's time grows with the cube."""

EXAMPLES = 5
SKIPPED_PLACES = 20
MAX_LISTED = 1_000_000
_SYSTEMATIC = 20
"""So many lines out of range, all mended by one flag, are no accident."""

_REMEDIES = {
    BAD_BYTES: "Name the file's encoding with --encoding (such as latin-1), or mend the line.",
    BAD_LINK: "Write links as 0-0 1-2: source position, a hyphen, target position.",
    OUT_OF_RANGE: "Align the same tokenised text that you train on.",
    OTHER_SENTENCE: "Align the same tokenised text that you train on.",
    OTHER_LANGUAGES: "Correct --languages, or remove such pairs.",
    TOO_LONG: "Split it, or raise --max-sentence-words.",
    BAD_RECORD: "Mend the line.",
}


class Fault(NamedTuple):
    """What is wrong with one line. Without a `remedy`, that of its kind applies."""

    kind: str
    file: str
    line: int
    problem: str
    remedy: str = ""

    def __str__(self) -> str:
        return f"{self.file}:{self.line}: {self.problem}"

    @property
    def message(self) -> str:
        """The place, the problem and the remedy."""
        return f"{self}. {self.remedy or _REMEDIES[self.kind]}"

    def error(self) -> InputError:
        """Return the error that stops a run at this fault."""
        return InputError(self.message)


def quoted(text: str | bytes, limit: int = 60) -> str:
    """Return a piece of input as it may stand in a one-line message."""
    if isinstance(text, bytes):
        text = text.decode(errors="replace")
    return repr(text if len(text) <= limit else text[:limit] + "...")


class Place(NamedTuple):
    """A file, and a line of it from 1. In Parquet and Arrow, that is a row."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"


@dataclass
class Places:
    """The lines of all rows, and which rows were kept. The two may come in different blocks."""

    rows: list[tuple[str, Array | range]] = field(default_factory=list)
    kept: list[Array] = field(default_factory=list)

    def add(self, file: str, lines: Array) -> None:
        """Note the line of each row of a block. Lines without a gap take no room."""
        run = range(lines[0], lines[0] + len(lines))
        self.rows.append((file, run if (np.diff(lines) == 1).all() else lines))

    def files(self) -> dict[str, range]:
        """Return the rows of each file."""
        found, stop = dict[str, range](), 0
        for file, lines in self.rows:
            start, stop = found.get(file, range(stop, stop)).start, stop + len(lines)
            found[file] = range(start, stop)
        return found

    def of_rows(self, rows: Array) -> Iterator[Place]:
        """Yield the place of each of these rows, which are in order."""
        start = 0
        for file, lines in self.rows:
            own = rows[slice(*np.searchsorted(rows, [start, start + len(lines)]))] - start
            yield from (Place(file, int(lines[row])) for row in own)
            start += len(lines)


@dataclass
class Report:
    """Complete once the corpus has been read.

    Attributes:
        skipped: the number of pairs left out, by kind of fault or other reason.
        skipped_at: the places of the first few that have no fault, by reason.
        faults: the first few faults of each kind.
        left_out: "file:line: problem" for each faulty pair, up to `MAX_LISTED`.
        inputs: the role, path, size and digest of each file.
        preparation: what was done to the text and its links.
        misfits: how many lines' links would be out of range, by each other way to read them.
    """

    pairs_read: int = 0
    skipped: dict[str, int] = field(default_factory=dict)
    skipped_at: dict[str, list[Place]] = field(default_factory=dict)
    faults: dict[str, list[Fault]] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)
    inputs: list[dict[str, Any]] = field(default_factory=list)
    preparation: dict[str, Any] = field(default_factory=dict)
    places: Places = field(default_factory=Places)
    misfits: Counter[str] = field(default_factory=Counter)

    def extend(self, later: "Report") -> None:
        """Add what a task found in the rows that follow."""
        self.pairs_read += later.pairs_read
        for reason, count in later.skipped.items():
            self.skip(reason, count)
        for reason, places in later.skipped_at.items():
            self.skipped_at[reason] = [*self.skipped_at.get(reason, ()), *places][:SKIPPED_PLACES]
        for kind, faults in later.faults.items():
            self.faults[kind] = [*self.faults.get(kind, ()), *faults][:EXAMPLES]
        self.left_out += later.left_out[: MAX_LISTED - len(self.left_out)]
        self.preparation |= later.preparation
        self.places.rows += later.places.rows
        self.misfits.update(later.misfits)

    @property
    def pairs_skipped(self) -> int:
        """The number of pairs left out for any reason."""
        return sum(self.skipped.values())

    @property
    def reasons(self) -> str:
        """Why pairs were left out, and how many."""
        return ", ".join(f"{reason}: {count:,}" for reason, count in self.skipped.items())

    def refuse_misread_links(self) -> None:
        """Raise `InputError` if the lines that happened to fit were misread like all the rest."""
        count = self.skipped.get(OUT_OF_RANGE, 0)
        if count >= max(_SYSTEMATIC, self.pairs_read // 100):
            for advice, misfits in self.misfits.items():
                if misfits * _SYSTEMATIC <= count:
                    raise InputError(
                        f"{self.faults[OUT_OF_RANGE][0]}. {count:,} lines are like it, so the "
                        f"others cannot be trusted. The links would fit {advice}."
                    )

    def refuse_lost_parts(self, usable: Array, insist: bool) -> None:
        """Refuse a file of which most pairs are not `usable`, which has a flag for each row."""
        for file, rows in self.places.files().items():
            if 2 * (count := int((~usable[rows.start : rows.stop]).sum())) > len(rows):
                refuse_unless(
                    insist,
                    f"{file}: {count:,} of its {len(rows):,} pairs are skipped (in all parts, "
                    f"{self.reasons}). Mend this part, or leave it out.",
                )

    def place_of(self, pair: int) -> Place:
        """Return where a pair's source stands. `pair` counts the pairs that were yielded from 0."""
        return next(self.places.of_rows(np.flatnonzero(np.concatenate(self.places.kept))[[pair]]))

    def skip(self, reason: str, count: int) -> None:
        """Count pairs that are left out."""
        if count:
            self.skipped[reason] = self.skipped.get(reason, 0) + int(count)

    def skip_lines(self, reason: str, file: str, lines: Array) -> None:
        """Count pairs that are left out with no fault, and keep the places of the first."""
        if len(lines):
            self.skip(reason, len(lines))
            places = self.skipped_at.setdefault(reason, [])
            places += [Place(file, int(line)) for line in lines[: SKIPPED_PLACES - len(places)]]

    def leave_out(self, fault: Fault) -> None:
        """Count and list a faulty pair."""
        self.skip(fault.kind, 1)
        if len(examples := self.faults.setdefault(fault.kind, [])) < EXAMPLES:
            examples.append(fault)
        if len(self.left_out) < MAX_LISTED:
            self.left_out.append(str(fault))
