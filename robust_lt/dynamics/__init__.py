"""Internal. Equations of motion, compiled kernels, independent propagation."""
