"""Look inside a model without Spark: its rules for a phrase, derivations, and its record."""
