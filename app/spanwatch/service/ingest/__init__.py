"""The ways into the store."""
