"""What is known of the weights before dev is seen. Tuning starts there, and is held near it.

A thousand sentences leave many weights to chance, while those that suit one corpus mostly suit the
next. These are the means of the best weights for 4,000 to 5,000 pairs that were held out of the
training text: of Europarl and Kyoto under `heuristic`, and of ja-en and de-en under `vb-forest`.
"""

import numpy as np

from hierox_spark.model.features import FEATURES

_USUAL = {
    "p_target_given_source": 6.5,
    "p_source_given_target": 3.4,
    "lex_target_given_source": -0.4,
    "lex_source_given_target": 2.3,
    "count": 0.2,
    "rarity": -5.0,
    "source_count": -0.1,
    "source_rarity": -3.3,
    "one_hole": -0.3,
    "two_holes": -0.4,
    "rules": 0.1,
    "open_edges": -2.4,
    "unlinked_source": 0.5,
    "unlinked_target": 0.3,
    "weight": -0.2,
    "model1": 2.4,
    "glue": -3.2,
    "pass_through": -6.1,
    "lm": 4.8,
    "lm_unknown": -4.4,
    "coarse_class_lm": 2.0,
    "fine_class_lm": 1.7,
}
_OF_A_LANGUAGE_PAIR = {
    "words": 8.2,
    "swaps": -1.7,
    "reorders": 0.9,
    "reach": 0.3,
    "reordering_reach": -2.0,
}

MEAN = np.array([(_USUAL | _OF_A_LANGUAGE_PAIR)[name] for name in FEATURES])
PRECISION = np.array([1.0 if name in _USUAL else 0.1 for name in FEATURES])
"""Length and word order differ most between languages, so their weights are held loosely."""
