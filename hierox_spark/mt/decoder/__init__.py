"""CKY with cube pruning and an n-gram model (Chiang 2007), over flat arrays."""
