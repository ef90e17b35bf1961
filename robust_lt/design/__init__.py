"""Internal. Plans that succeed with a chosen probability."""
