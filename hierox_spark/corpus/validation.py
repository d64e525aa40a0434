"""Parse rows that are in step, and sort their pairs into sound, skipped and faulty."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from importlib.metadata import version
from typing import Any, NamedTuple

import numpy as np

from hierox_spark.corpus import report as kinds
from hierox_spark.corpus.links import in_order, outside, parse_links, swapped
from hierox_spark.corpus.readers.columns import SIDES
from hierox_spark.corpus.readers.giza import GizaCheck
from hierox_spark.corpus.report import Fault, Report, quoted
from hierox_spark.corpus.rows import Rows, column_of, spread
from hierox_spark.corpus.signs import FirstLook
from hierox_spark.corpus.steps import InStep
from hierox_spark.corpus.symmetrize import symmetrized
from hierox_spark.corpus.tokens import Tokens, WordIds, tokens_of
from hierox_spark.corpus.verses import is_range
from hierox_spark.corpus.words import tokenizer_for
from hierox_spark.errors import InputError
from hierox_spark.rules.pairs import Pairs
from hierox_spark.runtime.numeric.arrays import Array, Ragged
from hierox_spark.runtime.refusals import refuse_unless
from hierox_spark.settings.corpus import CorpusSettings

LINK_ROLES = ("links", "reverse_links")
_OF_DRIFT = (kinds.OUT_OF_RANGE, kinds.OTHER_SENTENCE)  # faults of files that are out of step
# Advice for links that are out of range, by whether the flag is given.
_OTHER_ORDER = ("if swapped (--swap-links)", "if not swapped (leave out --swap-links)")
_OTHER_BASE = ("if 1-based (--one-based-links)", "if 0-based (leave out --one-based-links)")


class CheckedPairs(NamedTuple):
    """A block of pairs. Only those that `keep` marks are sound; `links` is None for bare text."""

    source: Tokens
    target: Tokens
    links: Ragged | None
    weights: Array
    keep: Array
    sentences: Array | None = None

    @property
    def has_sentences(self) -> bool:
        """Whether these are phrase pairs that say which sentence pair each came from."""
        return self.sentences is not None

    def numbered(self, source: WordIds, target: WordIds) -> Pairs:
        """Return the sound pairs, and add their words to those of each side."""
        keep, links = self.keep, self.links
        if links is None:
            links = Ragged(np.zeros((0, 2), np.int32), np.zeros(len(keep) + 1, np.int64))
        sides = source.add(self.source, keep), target.add(self.target, keep)
        return Pairs(*sides, links.where(keep), self.weights[keep])


class Preparation:
    """Turns either side into its tokens. It tokenises and lower-cases if the settings ask."""

    def __init__(self, settings: CorpusSettings) -> None:
        self._lowercase = settings.lowercase
        self._languages = settings.language_pair
        self._tokenizers: dict[str, Callable[[str], str]] = {}
        if settings.tokenize:
            if not self._languages:
                refuse_unless(
                    settings.insist,
                    "--tokenize would cut both sides by the rules of English. Name their languages "
                    "with --languages, such as de,en.",
                )
                self._languages = ["en", "en"]
            source, target = map(tokenizer_for, self._languages)
            self._tokenizers = {"source": source, "target": target}

    def record(self) -> dict[str, Any]:
        """Describe the preparation for a manifest."""
        tokenizer = None
        if self._tokenizers:
            tokenizer = {
                "name": "sacremoses",
                "version": version("sacremoses"),
                "languages": self._languages,
                "whole_words": True,
            }
        return {"tokenizer": tokenizer, "lowercase": self._lowercase}

    def tokens(self, side: str, text: Ragged) -> Tokens:
        """Return the tokens of each row."""
        if tokenizer := self._tokenizers.get(side):
            lines = (text.row(row).tobytes().decode(errors="replace") for row in range(text.size))
            text = column_of([tokenizer(line).encode() for line in lines])
        tokens = tokens_of(text)
        if self._lowercase:
            return Tokens(tokens.rows, [word.lower() for word in tokens.words])
        return tokens


class PairChecker:
    """Turns the rows of parallel inputs into pairs, and counts in `report` what it leaves out."""

    def __init__(
        self, settings: CorpusSettings, report: Report, look: FirstLook, threads: Executor
    ) -> None:
        self._settings, self._report, self._look, self._threads = settings, report, look, threads
        self._preparation = Preparation(settings)
        self._giza = GizaCheck()
        report.preparation |= self._preparation.record()

    def pairs(
        self, inputs: Mapping[str, tuple[str, Iterator[Rows]]], goes_on: bool = False
    ) -> Iterator[CheckedPairs]:
        """Yield the pairs of `inputs`, which has a name and the rows for each role."""
        steps = InStep(list(inputs.values()), self._threads, goes_on)
        for rows in steps:
            if "phrases" not in inputs:
                self._look.at(rows[0], rows[0 if "bitext" in inputs else 1])
            if self._look.raw and "bitext" in inputs:
                rows[0] = replace(rows[0], columns={it: rows[0].columns[it] for it in SIDES})
            block, faults = self._check(rows)
            misfits = (fault for fault in faults if fault.kind in _OF_DRIFT)
            steps.first_fault = steps.first_fault or next(misfits, None)
            if faults and not self._settings.skip_bad_lines:
                if steps.first_fault == faults[0]:
                    steps.check_lengths()
                raise InputError(
                    f"{faults[0].message} `hierox check` lists all faults, and --skip-bad-lines "
                    "trains without them."
                )
            for fault in faults:
                self._report.leave_out(fault)
            yield block

    def _check(self, inputs: Sequence[Rows]) -> tuple[CheckedPairs, list[Fault]]:
        """Return the block, and the first fault of each faulty pair."""
        origin = {role: rows for rows in inputs for role in rows.columns}
        roles = [role for role in LINK_ROLES if role in origin]
        if roles and self._settings.tokenize:
            raise InputError(
                f"{origin[roles[0]].file}: its links count the words as they are, and --tokenize "
                "would shift them. Leave out either the links or --tokenize."
            )
        splitting = [
            self._threads.submit(self._preparation.tokens, side, origin[side].columns[side])
            for side in SIDES
        ]
        possible = self._settings.possible_links
        parsed = [parse_links(origin[role].columns[role], possible) for role in roles]
        source, target = sides = [job.result() for job in splitting]
        lengths = source.rows.lengths, target.rows.lengths

        faults = {row: fault for rows in inputs[::-1] for row, fault in rows.faults.items()}
        for side, length in zip(SIDES, lengths, strict=True):
            self._check_lengths(origin[side], length, faults)
        with_returns = [_with_returns(tokens) for tokens in sides]
        empty = (lengths[0] == 0) | (lengths[1] == 0)
        ranges = {side: is_range(origin[side].columns[side]) for side in SIDES}
        unused = empty | with_returns[0] | with_returns[1] | ranges["source"] | ranges["target"]
        directions = []
        for role, (written, malformed) in zip(roles, parsed, strict=True):
            _check_syntax(origin[role], role, malformed, faults)
            live = ~(unused | _marked(faults, len(empty)))
            if self._giza.applies(origin[role], role):
                direction, found = self._giza.oriented(origin[role], role, written, sides, live)
            else:
                direction, found = self._in_range(origin[role], written, lengths, live)
            directions.append(direction)
            faults |= found

        keep = ~_marked(faults, len(empty))
        for side, length, marked in zip(SIDES, lengths, with_returns, strict=True):
            self._skip(keep, length == 0, kinds.EMPTY_SIDE, origin[side])
            self._skip(keep, marked & ~empty, kinds.INNER_RETURN, origin[side])
            self._skip(keep, ranges[side], kinds.JOINED_VERSES, origin[side])
        links = self._joined(list(map(in_order, directions)), keep)
        if links is not None:
            self._skip(keep, links.lengths == 0, kinds.NO_LINKS, origin[roles[0]])
        self._report.pairs_read += len(keep)
        self._report.places.add(origin["source"].file, origin["source"].numbers)
        weights = inputs[0].weights if inputs[0].weights is not None else np.ones(len(keep))
        block = CheckedPairs(source, target, links, weights, keep, inputs[0].sentences)
        return block, [faults[row] for row in sorted(faults)]

    def _skip(self, keep: Array, unfit: Array, reason: str, rows: Rows) -> None:
        self._report.skip_lines(reason, rows.file, rows.numbers[keep & unfit])
        keep &= ~unfit

    def _joined(self, directions: Sequence[Ragged], keep: Array) -> Ragged | None:
        if len(directions) < 2:
            return directions[0] if directions else None
        self._report.preparation["symmetrize"] = self._settings.symmetrize
        forward, reverse = (it.where(keep) for it in directions)  # The others may be out of range.
        return spread(symmetrized(forward, reverse, self._settings.symmetrize), keep)

    def _check_lengths(self, rows: Rows, lengths: Array, faults: dict[int, Fault]) -> None:
        limit = self._settings.max_sentence_words
        for row in np.flatnonzero(lengths > limit).tolist():
            problem = f"the sentence has {lengths[row]:,} words, and the limit is {limit:,}"
            faults.setdefault(row, rows.fault(row, kinds.TOO_LONG, problem))

    def _in_range(
        self, rows: Rows, written: Ragged, lengths: tuple[Array, Array], live: Array
    ) -> tuple[Ragged, dict[int, Fault]]:
        """Return the links as source-target from 0, and a fault where one is out of range."""
        swap = self._settings.swap_links
        base = int(self._settings.one_based_links and not rows.sparse)

        def misfits(swap: bool, base: int) -> Array:
            sources, targets = lengths[::-1] if swap else lengths
            return np.where(live, outside(written, sources, targets, base), -1)

        # Which rows would be out of range by each other way to read them.
        others = {_OTHER_ORDER[swap]: misfits(not swap, base) >= 0}
        if not rows.sparse:
            others[_OTHER_BASE[base]] = misfits(swap, 1 - base) >= 0
            both = f"{_OTHER_ORDER[swap]} and {_OTHER_BASE[base]}"
            others[both] = misfits(not swap, 1 - base) >= 0
        self._report.misfits.update({advice: int(it.sum()) for advice, it in others.items()})
        best_first = sorted(others, key=self._report.misfits.__getitem__)
        first, faults = misfits(swap, base), {}
        for row in np.flatnonzero(first >= 0).tolist():
            link = "-".join(map(str, written.values[first[row]] + rows.sparse))
            problem = (
                f"link {link} is out of range: the source has {lengths[0][row]} words and the "
                f"target has {lengths[1][row]}"
            )
            fitting = [advice for advice in best_first if not others[advice][row]]
            remedy = f"The links of this line would fit {fitting[0]}." if fitting else ""
            faults[row] = rows.fault(row, kinds.OUT_OF_RANGE, problem, remedy)
        links = Ragged(written.values - np.int32(base), written.offsets)
        return (swapped(links) if swap else links), faults


def _with_returns(tokens: Tokens) -> Array:
    """Return which rows have a carriage return. Aligners differ on whether it parts words."""
    found = np.zeros(tokens.rows.size, bool)
    if words := [index for index, word in enumerate(tokens.words) if "\r" in word]:
        places = np.flatnonzero(np.isin(tokens.rows.values, words))
        found[np.searchsorted(tokens.rows.offsets, places, "right") - 1] = True
    return found


def _check_syntax(rows: Rows, role: str, malformed: Array, faults: dict[int, Fault]) -> None:
    for row in np.flatnonzero(malformed >= 0).tolist():
        word = re.split(rb"[ \t\r\n]", rows.columns[role].row(row)[malformed[row] :].tobytes())[0]
        faults.setdefault(row, rows.fault(row, kinds.BAD_LINK, f"{quoted(word)} is not a link"))


def _marked(faults: dict[int, Fault], size: int) -> Array:
    marked = np.zeros(size, bool)
    marked[list(faults)] = True
    return marked
