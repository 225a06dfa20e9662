# Settings come from .env; start from env.example. See docs/docker.md.

x-tecc: &tecc
  build:
    context: ..
    dockerfile: docker/Dockerfile
  init: true
  environment:
    TECC_URL: ${TECC_URL:?set it in docker/.env}
    NEO4J_USERNAME: neo4j
    NEO4J_PASSWORD: ${NEO4J_PASSWORD:?set it in docker/.env}
    PGPASSWORD: ${POSTGRES_PASSWORD:?set it in docker/.env}
    NETBOX_TOKEN: ${NETBOX_TOKEN:-}
    NAUTOBOT_TOKEN: ${NAUTOBOT_TOKEN:-}
    TECC_SOURCE_PASSWORD: ${TECC_SOURCE_PASSWORD:-}
    AUDIT_AT: ${AUDIT_AT:-02:00}
    AUDIT_POLICY: ${AUDIT_POLICY:-}
    TZ: ${TZ:-UTC}
  volumes:
    - ./data:/data:ro
    - cache:/cache
    - reports:/reports
  depends_on:
    neo4j:
      condition: service_healthy
    postgres:
      condition: service_healthy

services:
  neo4j:
    image: neo4j:5.26.30-community
    restart: unless-stopped
    environment:
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:?set it in docker/.env}
      NEO4J_PLUGINS: '["apoc"]'
      NEO4J_apoc_trigger_enabled: "true"
      NEO4J_apoc_trigger_refresh: "1000"
      NEO4J_dbms_security_procedures_unrestricted: apoc.trigger.*
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_server_bolt_telemetry_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
    ports:
      - 127.0.0.1:7474:7474
      - 127.0.0.1:7687:7687
    volumes:
      - neo4j:/data
    healthcheck:
      test: cypher-shell -u neo4j -p "$${NEO4J_AUTH#neo4j/}" 'RETURN 1'
      interval: 15s
      timeout: 15s
      start_period: 2m

  postgres:
    image: postgres:15.14-bookworm
    restart: unless-stopped
    shm_size: 256m
    environment:
      POSTGRES_USER: tecc
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in docker/.env}
      POSTGRES_DB: network
    ports:
      - 127.0.0.1:5432:5432
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: the temporary server of the first start answers on the Unix socket only.
      test: pg_isready -h 127.0.0.1 -U tecc -d network
      interval: 5s
      start_period: 1m

  watcher:
    <<: *tecc
    restart: unless-stopped
    command: [watch]

  audit:
    <<: *tecc
    restart: unless-stopped
    entrypoint: [nightly-audit]
    healthcheck:
      test: grep -qx 0 /reports/exit-code
      interval: 1m
      start_period: 10m

  # For single commands: docker compose run --rm tecc status
  tecc:
    <<: *tecc
    profiles: [tools]

volumes:
  neo4j:
  postgres:
  cache:
  reports:
