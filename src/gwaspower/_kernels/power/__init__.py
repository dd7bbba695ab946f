"""Large-sample distributions of test statistics, and their tails."""
