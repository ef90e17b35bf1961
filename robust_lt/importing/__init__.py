"""Internal. Turning a thrust table from another optimiser into a verified plan."""
