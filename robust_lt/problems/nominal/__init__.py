"""Internal. The flight with no outage: least fuel, and the projection onto the target."""
