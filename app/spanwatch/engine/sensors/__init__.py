"""What the sensors on the conductors say of their spans' temperature and wind.

`readings` turns each reading into a temperature, and `copies` tracks copies of the sensor's span in
many winds. `attachment` tells whether the sensor is still on the line, and `estimate` weighs the
copies against its readings. `corrections` passes the result to the span and its neighbours.

The constants of this folder are choices. None was fitted, as there is no real sensor's record to
fit on. benchmarks/sensors.py and the simulated worlds try them.
"""
