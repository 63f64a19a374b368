# A broker, a gateway and simulated nodes. Run `docker compose up`, and open the address that it prints.
# NODES sets the count and PORT the map's port. docs/compose.md has the rest.

x-edgecov: &edgecov
  build:
    context: .
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Without it, some clients give a container no time to stop.
  stop_grace_period: 30s

x-site: &site
  EDGECOV_BROKER: mqtt://broker:1883
  EDGECOV_MAP: /etc/edgecov/field.geojson

services:
  broker:
    image: eclipse-mosquitto:2.0.22
    # It needs an open file for each node. `ulimits` would stop it on an engine that allows fewer.
    command:
      - sh
      - -ec
      - |
        ulimit -S -n 65536 2>/dev/null || ulimit -S -n "$$(ulimit -H -n)"
        exec mosquitto -c /mosquitto/config/mosquitto.conf
    restart: unless-stopped
    stop_grace_period: 30s
    volumes:
      - ./deploy/compose/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro
    healthcheck:
      test: [CMD, mosquitto_pub, -h, 127.0.0.1, -p, "1883", -q, "1", -t, health, -n]
      interval: 2s
      timeout: 5s
      retries: 15

  gateway:
    <<: *edgecov
    # A container must listen beyond its own loopback, which takes a token. One is made at the first start.
    # The gateway's own line would name the port inside the container. Its log is on standard error.
    command:
      - sh
      - -ec
      - |
        token="$$EDGECOV_WEB_TOKEN_FILE"
        [ -s "$$token" ] || (umask 077 && python -c 'import secrets; print(secrets.token_hex(16))' >"$$token")
        echo "Open http://127.0.0.1:${PORT:-8080}/#token=$$(cat "$$token")"
        exec edgecov gateway >/dev/null
    environment:
      <<: *site
      EDGECOV_STATE: /var/lib/edgecov
      EDGECOV_WEB: 0.0.0.0:8080
      EDGECOV_WEB_TOKEN_FILE: /var/lib/edgecov/web.token
    ports:
      - 127.0.0.1:${PORT:-8080}:8080
    volumes:
      - state:/var/lib/edgecov
      - ./deploy/compose/field.geojson:/etc/edgecov/field.geojson:ro
    depends_on:
      broker: {condition: service_healthy}
    healthcheck:
      # Not CMD, whose arguments podman splits at spaces. No proxies: Docker may set some in a container.
      test:
        - CMD-SHELL
        - python -c "from urllib.request import *; build_opener(ProxyHandler({})).open('http://127.0.0.1:8080/healthz')"
      interval: 5s
      timeout: 5s
      start_period: 2m

  simulator:
    <<: *edgecov
    # Each replica has a host name of its own, and so nodes of its own.
    command: [edgecov, simulate, --nodes, "${NODES:-300}", --id-prefix, "{host}-"]
    environment: *site
    volumes:
      - ./deploy/compose/field.geojson:/etc/edgecov/field.geojson:ro
    depends_on:
      gateway: {condition: service_healthy}
    healthcheck:
      # The gateway knows this replica's first node, and has not lost it.
      test:
        - CMD-SHELL
        - edgecov node "$$(hostname)-0" --json | python -c 'import json, sys; sys.exit(json.load(sys.stdin)["state"] == "lost")'
      interval: 15s
      timeout: 15s
      start_period: 1m

volumes:
  state:
