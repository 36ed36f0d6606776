"""The running service: settings, MQTT in and out, and the scheduler."""
