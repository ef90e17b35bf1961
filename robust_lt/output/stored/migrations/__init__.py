"""What earlier releases stored, rewritten once, on load, as what is stored today."""
