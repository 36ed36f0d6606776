"""What the sensors on the conductors say of their spans' temperature and wind.

`copies` tracks each sensor's span in many winds, `estimate` weighs those against its readings, and
`stage` turns the result into corrections for the span and its neighbours.
"""
