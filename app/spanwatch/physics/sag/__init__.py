"""How far a conductor hangs, by CIGRE TB 324. SI units, with no I/O."""
