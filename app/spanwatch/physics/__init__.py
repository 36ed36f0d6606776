"""The standards' equations on arrays: SI units, degrees Celsius, no I/O and no clock."""
