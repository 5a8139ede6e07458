# Neo4j, a loader that keeps it up to date, alerts, and a digest each morning. docs/deployment.md says how to use it.
name: tbi-graph

services:
  neo4j:
    image: neo4j:5.26.30-community
    restart: unless-stopped
    # The image's own NEO4J_AUTH refuses a password with a slash, so the password is set here.
    command:
      - bash
      - -c
      - neo4j-admin dbms set-initial-password -- "$$PASSWORD" && exec neo4j console
    environment:
      PASSWORD: "${NEO4J_PASSWORD:?Set NEO4J_PASSWORD to at least 8 characters}"
      NEO4J_server_memory_heap_max__size: 2g
      NEO4J_server_memory_pagecache_size: 512m
      NEO4J_dbms_usage__report_enabled: "false"
    ports:
      - "127.0.0.1:7474:7474"
      - "127.0.0.1:7687:7687"
    volumes:
      - graph:/data
    healthcheck:
      test: ["CMD-SHELL", "NEO4J_USERNAME=neo4j NEO4J_PASSWORD=\"$$PASSWORD\" cypher-shell 'RETURN 1'"]
      interval: 15s
      timeout: 15s
      retries: 10
      start_period: 60s

  loader:
    image: tbi-graph
    build:
      context: ..
      dockerfile: docker/Dockerfile
    restart: unless-stopped
    init: true
    depends_on:
      neo4j:
        condition: service_healthy
    environment:
      NEO4J_URI: bolt://neo4j:7687
      NEO4J_PASSWORD: "${NEO4J_PASSWORD:?Set NEO4J_PASSWORD to at least 8 characters}"
      ROADS: "/input/${TBI_ROADS:?Set TBI_ROADS to the road file within TBI_INPUT}"
      GPS: "/input/${TBI_GPS:-gps}"
      ZONE: "${TBI_TZ:?Set TBI_TZ to a time zone such as Europe/Lisbon}"
      INTERVAL: "${TBI_INTERVAL:-300}"
    entrypoint: ["sh", "-c"]
    command:
      - tbi load roads "$$ROADS" && exec tbi load gps "$$GPS" --tz "$$ZONE" --watch --interval "$$INTERVAL"
    volumes:
      - "${TBI_INPUT:?Set TBI_INPUT to the folder with the roads and the GPS}:/input:ro"
      - workspace:/workspace
      - cache:/cache
    healthcheck:
      test: ["CMD-SHELL", "tbi db status && tbi status --format json"]
      interval: 5m
      timeout: 1m
      start_period: 10m

  # These two print to their logs. To send that on, pipe their commands into a program of your own.
  alerts: &reader
    image: tbi-graph
    restart: unless-stopped
    init: true
    depends_on:
      loader:
        condition: service_started
    environment:
      NEO4J_URI: bolt://neo4j:7687
      NEO4J_PASSWORD: "${NEO4J_PASSWORD:?Set NEO4J_PASSWORD to at least 8 characters}"
      TZ: "${TBI_TZ:?Set TBI_TZ to a time zone such as Europe/Lisbon}"
      AT: "${TBI_DIGEST_AT:-06:00}"
    entrypoint: ["sh", "-c"]
    command:
      - exec tbi alerts --watch
    volumes:
      - workspace:/workspace
      - cache:/cache
    healthcheck:
      test: ["CMD-SHELL", "tbi db status"]
      interval: 5m
      timeout: 1m
      start_period: 10m

  digest:
    <<: *reader
    command:
      - while sleep $$(( ($$(date -d "$$AT" +%s) - $$(date +%s) + 86399) % 86400 + 1 )); do tbi digest; done

volumes:
  graph:
  workspace:
  cache:
