#!/bin/sh
# Sets the four standard accounts' passwords from the environment. Other accounts are kept.
set -eu
file=$1
umask 077
touch "$file"
mosquitto_passwd -b "$file" spanwatch "$MQTT_SERVICE_PASSWORD"
mosquitto_passwd -b "$file" weather "$MQTT_WEATHER_PASSWORD"
mosquitto_passwd -b "$file" scada "$MQTT_SCADA_PASSWORD"
mosquitto_passwd -b "$file" subscriber "$MQTT_SUBSCRIBER_PASSWORD"
