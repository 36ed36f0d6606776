"""Bare overhead conductors, by CIGRE TB 601 and IEEE 738."""
