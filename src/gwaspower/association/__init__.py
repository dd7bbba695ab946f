"""Association tests on real genotypes."""
