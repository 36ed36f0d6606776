# Needs a .env of passwords beside it, and a grid.yaml: see docs/deployment.md.
services:
  spanwatch: &spanwatch
    build: .
    restart: unless-stopped
    environment: &settings
      SPANWATCH_DATABASE_URL: postgresql://spanwatch@postgres/spanwatch
      PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      SPANWATCH_ADMIN_TOKEN: ${ADMIN_TOKEN:?set it in .env}
      SPANWATCH_MQTT_URL: mqtt://spanwatch@mosquitto
      SPANWATCH_MQTT_PASSWORD: ${MQTT_SERVICE_PASSWORD:?set it in .env}
    volumes:
      # The folder, as an editor that replaces a file would cut a mount of the file alone.
      - type: bind
        source: ${GRID_FOLDER:-.}
        target: /etc/spanwatch
        read_only: true
    ports:
      - 127.0.0.1:8000:8000
    depends_on:
      postgres:
        condition: service_healthy
      mosquitto:
        condition: service_started

  # The profile `roles` adds these to the one above: see docs/operations.md.
  engine:
    <<: *spanwatch
    profiles: [roles]
    command: [serve, --role, engine]
    ports: []

  api:
    <<: *spanwatch
    profiles: [roles]
    command: [serve, --role, api]
    ports:
      - 127.0.0.1:8001:8000

  # Each of these takes every feed, so either may fail.
  ingest-1:
    <<: *spanwatch
    profiles: [roles]
    command: [serve, --role, ingest]
    environment:
      <<: *settings
      SPANWATCH_INSTANCE: "1"
    ports: []

  ingest-2:
    <<: *spanwatch
    profiles: [roles]
    command: [serve, --role, ingest]
    environment:
      <<: *settings
      SPANWATCH_INSTANCE: "2"
    ports: []

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: spanwatch
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, spanwatch]
      interval: 5s
      retries: 12

  mosquitto:
    image: eclipse-mosquitto:2.0
    restart: unless-stopped
    environment:
      MQTT_SERVICE_PASSWORD: ${MQTT_SERVICE_PASSWORD:?set it in .env}
      MQTT_WEATHER_PASSWORD: ${MQTT_WEATHER_PASSWORD:?set it in .env}
      MQTT_SCADA_PASSWORD: ${MQTT_SCADA_PASSWORD:?set it in .env}
      MQTT_SUBSCRIBER_PASSWORD: ${MQTT_SUBSCRIBER_PASSWORD:?set it in .env}
    command:
      - sh
      - -ec
      - |
        sh /mosquitto/config/accounts.sh /mosquitto/data/passwords
        chown -R mosquitto:mosquitto /mosquitto/data
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    volumes:
      - ./config/mosquitto:/mosquitto/config:ro
      - mosquitto:/mosquitto/data
    ports:
      - ${MQTT_LISTEN:-127.0.0.1}:1883:1883

volumes:
  postgres:
  mosquitto:
