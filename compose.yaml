# Neo4j with gdbplug's service beside it. docs/operations.md says how to use it.
name: gdbplug

x-gdbplug: &gdbplug
  build: .
  image: gdbplug:local
  pull_policy: build
  init: true
  restart: unless-stopped

x-login: &login
  NEO4J_URI: bolt://neo4j:7687
  NEO4J_PASSWORD: ${NEO4J_PASSWORD:?set NEO4J_PASSWORD to at least 8 characters}

services:
  neo4j:
    image: neo4j:5.26-community
    restart: unless-stopped
    environment:
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:?set NEO4J_PASSWORD to at least 8 characters}
      NEO4J_PLUGINS: '["apoc"]'
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      APOC_TRIGGER_ENABLED: "true"
      APOC_TRIGGER_REFRESH: "1000"
    ports:
      - 127.0.0.1:7474:7474
      - 127.0.0.1:7687:7687
    volumes:
      - neo4j-data:/data
    healthcheck:
      # The login goes through the environment, so that it is in no process list.
      test:
        - CMD-SHELL
        - NEO4J_USERNAME=neo4j NEO4J_PASSWORD="$${NEO4J_AUTH#neo4j/}" cypher-shell "RETURN 1"
      interval: 15s
      timeout: 15s
      retries: 5
      start_period: 2m

  gdbplug:
    <<: *gdbplug
    # Inside the container it must listen on every address, and so needs a token.
    command: serve --host 0.0.0.0 ${GDBPLUG_SERVE_OPTIONS:-}
    environment:
      <<: *login
      GDBPLUG_TOKEN: ${GDBPLUG_TOKEN:?set GDBPLUG_TOKEN to a long random text}
      GDBPLUG_WEBHOOK: ${GDBPLUG_WEBHOOK:-}
    ports:
      - 127.0.0.1:7690:7690
    volumes:
      - gdbplug-home:/home/gdbplug
    depends_on:
      neo4j:
        condition: service_healthy
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:7690/readyz')"]
      interval: 30s
      timeout: 10s
      start_period: 1m

  # A scheduler runs whatever it is sent, so none of its ports is published.
  scheduler:
    <<: *gdbplug
    profiles: [cluster]
    entrypoint: [dask, scheduler, --no-dashboard]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8787/health')"]
      interval: 10s
      timeout: 5s
      start_period: 30s

  worker:
    <<: *gdbplug
    profiles: [cluster]
    entrypoint: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --no-dashboard]
    environment: *login
    deploy:
      replicas: ${GDBPLUG_WORKERS:-2}
    depends_on:
      neo4j:
        condition: service_healthy
      scheduler:
        condition: service_healthy

volumes:
  neo4j-data:
  gdbplug-home:
