"""What the user asked for: the study file and the nights table."""
