"""Internal. Nominal, recourse, margin, projection, and their sensitivities."""
