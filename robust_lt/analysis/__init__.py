"""Internal. What a given plan is worth under outages."""
