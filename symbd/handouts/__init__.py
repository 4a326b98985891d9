"""Complete documents made from derivations."""
