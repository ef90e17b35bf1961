"""Internal. What is asked: case file, units, orbits, spacecraft, outage laws."""
