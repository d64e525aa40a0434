"""Models and phrase sets as they are stored, and how they are read and pruned."""
