"""Internal. What a given plan is worth under one outage or fault, or under given ones."""
