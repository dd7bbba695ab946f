"""Association tests over PLINK files: the people, the blocks of variants, and the output."""
