"""Internal. Result objects, their files and their plots."""
