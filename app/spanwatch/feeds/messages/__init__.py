"""MQTT and REST messages to readings."""
