"""A meta-analysis, which combines the results of cohorts that each have a design of their own.

`design.py` and `cohort.py` hold the public classes. `groups.py` sorts the cohorts into those that share a
frequency. A fixed-effect analysis (`fixed_effect.py`) adds up their moments (`moments.py`), through tables
on a long input (`sums.py`). A random-effects one (`random_effects.py`) is run on draws from their results.
"""
