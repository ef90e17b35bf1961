"""Internal. How values are written: text, units, dates and axes."""
