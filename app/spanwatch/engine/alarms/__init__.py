"""Which alarms rise and clear."""
