"""Internal. Files that other tools write: states, throttle tables and thrust tables."""
