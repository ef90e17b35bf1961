"""Internal. The fast re-planner: sequential convex programming, with no NLP solver."""
