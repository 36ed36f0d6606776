"""Spanwatch: dynamic line rating. Every subpackage is private."""
