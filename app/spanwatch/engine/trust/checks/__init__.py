"""Judging each reading by its series' past and by the stations around it.

A reading that would heat a line is believed at once. One that would cool it is doubted if no
weather could have made it. `judge` puts the checks together. Times are in milliseconds.

No limit here is a statistical fit. Each lies beyond what sound instruments did in the real records
that docs/doubt.md lists, and tests/engine/trust/test_checks.py runs those records again.
"""
