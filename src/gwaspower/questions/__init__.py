"""Power, sample size, detectable effect and simulation, for any design.

`public` and `simulation` hold the functions that users call. They check and broadcast their arguments with
`broadcast`, and invert a design's power with `solving`. `study` reads a design and a question from a
command's options.
"""
