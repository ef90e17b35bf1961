"""Internal. The inner solvers: four ways to find the recovery from one outage."""
