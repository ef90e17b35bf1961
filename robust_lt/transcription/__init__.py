"""Internal. A chain of legs as an NLP: meshes, schemes, events and solvers."""
