"""PLINK's files of genotypes and variants, the joining of other files to their samples, and the output."""
