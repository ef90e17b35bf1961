"""Internal. A mission in scaled units, as the solvers take it."""
