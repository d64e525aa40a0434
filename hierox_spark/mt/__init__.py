"""Measure a grammar by translating with it. Training never imports this, and it needs no JVM."""
