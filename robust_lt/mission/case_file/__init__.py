"""Internal. The case file: its keys, its checks, and the mission that it states."""
