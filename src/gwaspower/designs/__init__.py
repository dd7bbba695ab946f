"""Study designs. Each supplies the distribution of its test statistic."""
