"""The temperatures of spans and cables through time."""
