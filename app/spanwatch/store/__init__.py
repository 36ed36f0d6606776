"""Private. SQLAlchemy tables and queries."""
