"""From a state, new readings and some times to the next state, ratings and alarms, with no I/O.

Start with README.md in this folder, and then with `step.py`.
"""
