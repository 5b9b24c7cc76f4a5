# Written by `federate export`. To run it:
#
#   export TICKGATE_TOKEN="$(openssl rand -hex 32)"
#   docker compose up --abort-on-container-failure stick autopilot aircraft
#   docker compose cp stick:/results .
#   docker compose down --volumes
name: tickgate-f14
services:
  rtig:
    image: tickgate:local
    user: "10001:10001"
    init: true
    restart: 'no'
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    command: [rtig, --host, "0.0.0.0", --port, "60400"]
    environment:
      TICKGATE_TOKEN_FILE: /run/secrets/token
    secrets: [token]
    healthcheck:
      test: [CMD, rtig, status, "127.0.0.1:60400"]
      interval: "5s"
      timeout: "10s"
      retries: 12
  stick:
    image: tickgate:local
    user: "10001:10001"
    init: true
    restart: 'no'
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    command: [federate, start, --out, /results, "--", /federation/federation.toml, stick]
    working_dir: /federation
    environment:
      TICKGATE_RTIG: rtig:60400
      TICKGATE_TOKEN_FILE: /run/secrets/token
    secrets: [token]
    volumes:
      - type: volume
        source: results
        target: /results
      - type: bind
        source: ./examples/f14
        target: /federation
        read_only: true
        bind:
          create_host_path: false
    depends_on:
      rtig:
        condition: service_healthy
  autopilot:
    image: tickgate:local
    user: "10001:10001"
    init: true
    restart: 'no'
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    command: [federate, start, --out, /results, "--", /federation/federation.toml, autopilot]
    working_dir: /federation
    environment:
      TICKGATE_RTIG: rtig:60400
      TICKGATE_TOKEN_FILE: /run/secrets/token
    secrets: [token]
    volumes:
      - type: volume
        source: results
        target: /results
      - type: bind
        source: ./examples/f14
        target: /federation
        read_only: true
        bind:
          create_host_path: false
    depends_on:
      rtig:
        condition: service_healthy
  aircraft:
    image: tickgate:local
    user: "10001:10001"
    init: true
    restart: 'no'
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    command: [federate, start, --out, /results, "--", /federation/federation.toml, aircraft]
    working_dir: /federation
    environment:
      TICKGATE_RTIG: rtig:60400
      TICKGATE_TOKEN_FILE: /run/secrets/token
    secrets: [token]
    volumes:
      - type: volume
        source: results
        target: /results
      - type: bind
        source: ./examples/f14
        target: /federation
        read_only: true
        bind:
          create_host_path: false
    depends_on:
      rtig:
        condition: service_healthy
secrets:
  token:
    environment: TICKGATE_TOKEN
volumes:
  results: {}
