"""Internal. The chance-constrained problem as one sparse NLP."""
