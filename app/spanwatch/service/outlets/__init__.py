"""What the service sends of its own accord."""
