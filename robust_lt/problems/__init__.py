"""Internal. The optimal-control problems of one flight, and the check that flies their answers."""
