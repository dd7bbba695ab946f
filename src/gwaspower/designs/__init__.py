"""Study designs.

The folder `interface` says what a design must provide. Each other folder holds one design's mathematics,
searches and simulator.
"""
