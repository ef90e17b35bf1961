"""Internal. Results as pictures."""
