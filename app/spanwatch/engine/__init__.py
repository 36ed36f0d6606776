"""(state, readings, times) -> (state, ratings, alarms), with no I/O."""
