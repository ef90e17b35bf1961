"""Internal. Files for people and other tools: the HTML report, OEM, CSV and GMAT's files."""
