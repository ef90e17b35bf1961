"""Internal. The stored formats: result documents and checkpoints."""
