"""Internal. The functions that `robust_lt` exports: arguments checked, results assembled."""
