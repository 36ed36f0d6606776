"""The elements in series with the spans, at every cycle.

`stage` rates every kind in its `weather`. A kind that has a temperature of its own has a further
stage, which fills that in: `busbars` and `cables`.
"""
