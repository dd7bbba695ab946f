"""PLINK's genotype files, and the joining of other files to their samples."""
