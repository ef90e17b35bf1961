"""Internal. The dates of least fuel within a case's windows."""
