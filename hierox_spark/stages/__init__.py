"""The Spark jobs, in the data's order.

    read     text and links       -> blocks of word ids                 (on the driver)
    extract  blocks of word ids   -> distinct phrase pairs, word tables
    compile  phrase pairs         -> derivation blocks, rule dictionary
    iterate  derivation blocks    -> counts
    score    dictionary, counts   -> the model's Parquet files

`select` stands in for `iterate` under `greedy`, and `backoff` for the middle three.

Phrase pairs are cut into shards, in the corpus's order. Rules are cut into as many buckets, by
ranges of source sides. A task takes a shard's or a bucket's number, reads and writes scratch
files, and returns a few numbers.
"""
