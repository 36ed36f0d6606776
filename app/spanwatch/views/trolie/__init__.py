"""Ratings as TROLIE's documents."""
