"""Private. TROLIE 1.1.0's documents, and proposing them to an operator's server."""
