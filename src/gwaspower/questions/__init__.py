"""Power, sample size, detectable effect and simulation, for any design."""
