"""Bytes to readings: payloads, tables and their checks."""
