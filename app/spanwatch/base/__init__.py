"""What every layer shares: errors, quantities, units, times, text, arrays and compiling."""
