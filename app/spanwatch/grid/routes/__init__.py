"""Lines' routes, from maps and tower tables."""
