"""The choice of dates within a case's windows."""
