"""Tune the weights of the features for expected BLEU on k-best lists."""
