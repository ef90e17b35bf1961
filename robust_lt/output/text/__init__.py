"""Internal. Results and progress in words."""
