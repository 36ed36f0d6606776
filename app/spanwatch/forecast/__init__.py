"""Forward ratings and their calibration, with no I/O and no clock."""
