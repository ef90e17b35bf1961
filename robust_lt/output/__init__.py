"""Internal. Results as people and other programs get them."""
