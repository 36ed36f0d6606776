"""Which alarms rise and clear, after ISA-18.2.

`signals` says where each has cause to, and `delays` waits for that to last. `messages` words a
thermal alarm and `feeds` one of a feed. `stage` puts these together.
"""
