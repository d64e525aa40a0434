"""Keep what is no translation out of training: refuse a long stretch, and drop single pairs."""

from functools import partial

import numpy as np

from hierox_spark.alignment.aligner import Aligner, Start, alignable, key_of
from hierox_spark.alignment.decoding import Decoding
from hierox_spark.alignment.identity import text_digest
from hierox_spark.corpus.corpus import Corpus
from hierox_spark.corpus.parallelism import why_not_parallel
from hierox_spark.corpus.report import LOW_SCORE, Fault, Report
from hierox_spark.corpus.validation import CheckedPairs
from hierox_spark.errors import InputError
from hierox_spark.runtime.numeric.arrays import Array
from hierox_spark.runtime.refusals import Held, refuse_unless


def screened(
    min_score: float | None, insist: bool, start: Start, corpus: Corpus, report: Report
) -> Corpus:
    """Return the pairs to train on. The others are counted and listed in `report`."""
    if corpus.whole_phrases:
        if min_score is not None:
            raise InputError("phrase pairs have no scores. Leave out --min-score.")
        return corpus
    if problem := why_not_parallel(corpus, report):
        refuse_unless(insist, problem, Held)
    if min_score is None:
        return corpus
    corpus, decoding = alignable(corpus, report), Decoding(None, None)
    aligner = Aligner(corpus, key_of(text_digest(corpus), decoding, None), decoding, start)
    aligner.align([], with_scores=True)
    aligner.free_executors()
    scores = np.concatenate(aligner.scores)[:, 0]
    low = np.flatnonzero(corpus.is_kept & (scores < min_score))
    if len(low) == corpus.size:
        raise InputError(f"no pair scores {min_score:g}. Lower --min-score, or leave it out.")
    for place, score in zip(report.places.of_rows(low), scores[low], strict=True):
        report.leave_out(Fault(LOW_SCORE, *place, f"its score, {score:.2f}, is under --min-score"))
    corpus = corpus.changed("leave out low scores", partial(_without_rows, low))
    report.places.kept, report.preparation["min_score"] = [corpus.is_kept], min_score
    report.refuse_lost_parts(corpus.is_kept, insist)
    return corpus


def _without_rows(rows: Array, block: CheckedPairs, start: int, _pairs: int) -> CheckedPairs:
    return block._replace(keep=block.keep & ~np.isin(start + np.arange(len(block.keep)), rows))
