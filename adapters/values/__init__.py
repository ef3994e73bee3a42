"""Single values as people and programs write them."""
