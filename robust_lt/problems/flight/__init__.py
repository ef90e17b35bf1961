"""Internal. Flying a thrust table with the independent integrator, and correcting it to hit."""
