"""What the ratings would have been worth on a user's own past, and how safe.

`study.py` cuts the time into stretches and the lines into parts, and a worker takes one part
through one stretch. No rating sees the future, and no result depends on how the lines are cut.
"""
