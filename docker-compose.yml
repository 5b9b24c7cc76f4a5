# The F14 federation: one rtig and three federates, each in a container of its own.
#
#   docker compose up --build stick autopilot aircraft    runs it; the results are in ./results
#   docker compose down                                   stops the rtig
name: tickgate-f14

x-federate: &federate
  build: .
  init: true
  environment:
    TICKGATE_RTIG: rtig:60400
  volumes:
    - ./results:/results
  depends_on:
    rtig:
      condition: service_healthy

services:
  rtig:
    build: .
    init: true
    command: [rtig, --host, 0.0.0.0, --port, "60400"]
    healthcheck:
      test: [CMD, rtig, status, "127.0.0.1:60400"]
      interval: 2s
      timeout: 10s
      retries: 15

  stick:
    <<: *federate
    command: [federate, start, federation.toml, stick, --out, /results]

  autopilot:
    <<: *federate
    command: [federate, start, federation.toml, autopilot, --out, /results]

  aircraft:
    <<: *federate
    command: [federate, start, federation.toml, aircraft, --out, /results]
