"""Internal. Files for people and other tools: the HTML report, OEM and CSV."""
