"""Internal. The command line: arguments in, summaries out, and no numerics."""
