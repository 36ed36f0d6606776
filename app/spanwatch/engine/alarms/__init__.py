"""Which alarms rise and clear, after ISA-18.2.

`signals` says where each has cause to, `delays` waits for that to last, `messages` words it, and
`review` puts these together.
"""
