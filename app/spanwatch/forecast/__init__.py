"""Forward ratings and their calibration, with no I/O or clock. docs/forecasts.md has the method.

A rating is taken apart into that in still air, the *calm*, and the *wind gain*, which is the
logarithm of the rating over that. A *lead* counts hours ahead, with 1 for the hour of issue.

`forecaster` learns from each hour, with one `model` on a line's history and one on the weather
forecast, and issues an `outlook`. `periods` makes ratings of that at any confidence, and `issued`
is their published form.
"""
