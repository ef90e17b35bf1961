"""Internal. One leg as an NLP: meshes, schemes, solver back ends."""
