"""Running the engine and the forecaster on time, in the process that leads."""
