"""The Spark jobs that methods share, in the data's order.

    extract  blocks of word ids   -> distinct phrase pairs, word tables
    compile  phrase pairs         -> derivation blocks, rule dictionary
    iterate  derivation blocks    -> counts
    score    dictionary, counts   -> the model's Parquet files

Phrase pairs are cut into shards, in the corpus's order. Rules are cut into as many buckets, by
ranges of source sides. A task is one shard's or one bucket's part of a job. It reads and writes its
own scratch blocks, sends messages to the tasks of the next job, and returns a few numbers.
"""
