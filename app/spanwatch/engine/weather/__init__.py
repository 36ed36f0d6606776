"""From what the stations say to the weather that each span may count on.

This is no stage. Tracking, the sensors and the ratings all call it, each for its own moments.
"""
