"""Internal. Outages on a given plan: recoveries, margins, late arrival and policies."""
