"""The spans' temperatures through time.

`timeline` cuts each zone's time into pieces in which no input changes. `courses` gives each span
its heat balance in each piece, and takes it through them under a load. `stage` decides from when
each zone must be tracked.
"""
