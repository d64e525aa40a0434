"""The scores that `evaluate` and `build` report. BLEU and chrF come from sacrebleu."""

from collections import Counter
from collections.abc import Sequence
from itertools import chain, zip_longest
from typing import Any

from sacrebleu.metrics.bleu import BLEU
from sacrebleu.metrics.chrf import CHRF
from sacrebleu.significance import PairedTest


class Metrics:
    """BLEU and chrF against each sentence's references. `tokenize` is sacrebleu's setting."""

    def __init__(self, references: Sequence[Sequence[str]], tokenize: str = "none") -> None:
        columns: Any = [list(column) for column in zip_longest(*references)]
        self._bleu = BLEU(tokenize=tokenize, force=True, references=columns)
        self._chrf = CHRF(references=columns)
        self._references = references

    def scores(self, texts: Sequence[str]) -> dict[str, float]:
        """Return `bleu`, `chrf` and `accuracy`, from 0 to 100, and the `length` in characters.

        Accuracy is the words that match, over those of the translations or of the references,
        whichever are more. Both it and the length go by each sentence's first reference.
        """
        own = [text.split() for text in texts]
        wanted = [references[0].split() for references in self._references]
        matches = sum((Counter(a) & Counter(b)).total() for a, b in zip(own, wanted, strict=True))
        words = [sum(map(len, lines)) for lines in (own, wanted)]
        characters = [sum(map(len, chain(*lines))) for lines in (own, wanted)]
        return {
            "bleu": self._bleu.corpus_score(texts, None).score,
            "chrf": self._chrf.corpus_score(texts, None).score,
            "accuracy": 100 * matches / max(*words, 1),
            "length": characters[0] / max(characters[1], 1),
        }

    def signatures(self) -> dict[str, str]:
        """Return sacrebleu's record of each metric's settings."""
        return {"bleu": str(self._bleu.get_signature()), "chrf": str(self._chrf.get_signature())}

    def paired_bootstrap(self, texts: Sequence[str], other: Sequence[str]) -> dict[str, Any]:
        """Return the BLEU of `texts` less that of `other`, and its two-sided p-value."""
        systems = [("other", other), ("own", texts)]
        signatures, results = PairedTest(systems, {"BLEU": self._bleu}, None, test_type="bs")()
        theirs, ours = results["BLEU"]
        assert not isinstance(theirs, str) and not isinstance(ours, str)
        difference = ours.score - theirs.score
        return {
            "difference": difference,
            # sacrebleu counts strictly larger differences, so it finds equal systems significant.
            "p_value": ours.p_value if difference else 1.0,
            "signature": str(signatures["BLEU"]),
        }
