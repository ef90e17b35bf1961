"""Internal. Plans, and the policy that goes with them, for any number of outages."""
