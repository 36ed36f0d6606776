"""What the sensors on the conductors say of their spans' temperature and wind.

`readings` turns each reading into a temperature, and `copies` tracks the sensor's span in many
winds. `attachment` tells whether the sensor is still on the line, and `estimate` weighs the copies
against its readings. `corrections` passes the result to the span and its neighbours.
"""
