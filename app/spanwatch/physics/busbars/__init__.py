"""Rigid busbars, by IEEE 605."""
