"""The global search for a plan of several legs: over its dates, turns and flybys."""
