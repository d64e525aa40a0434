"""N-gram language models: estimate them, read and write ARPA files, and score fragments."""
