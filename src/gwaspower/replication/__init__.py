"""Whether a study's lead variants will replicate, allowing for the winner's curse.

`posterior.py` shrinks the leads' z, and `forecast.py` turns that into chances of replicating: by the normal
formula for `public.replication_power`, or through a design's own test in `new_study.py`. The method is
described in docs/replication.md.
"""
