"""The REST API, which reads what a cycle stored."""
