"""Internal. Flights with any number of outages and faults, and the reliability that they show."""
