"""Internal. What is asked: the case file, the files that it names, and its mission."""
