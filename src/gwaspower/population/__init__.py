"""Genotypes and covariates in a population, and the cells that they make.

`genotypes`, `inheritance`, `covariates` and `labels` describe the population. `regressions` finds the joint
distribution that has the stated facts. From it, `exact_cells` and `independent` make the `cells` on which
power is computed, and `sampler` makes the tables from which simulations draw people.
"""
