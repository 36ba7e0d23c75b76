# Neo4j with gdbplug's service beside it. docs/operations.md says how to use it.
name: gdbplug

x-gdbplug: &gdbplug
  image: gdbplug:local
  pull_policy: never
  init: true
  restart: unless-stopped

x-login: &login
  NEO4J_URI: bolt://neo4j:7687
  NEO4J_PASSWORD: ${NEO4J_PASSWORD:?set NEO4J_PASSWORD to at least 8 characters}

services:
  # Given a password that it cannot take, Neo4j's image would restart for ever, and may print it in its log.
  check-password:
    image: &neo4j-image neo4j:5.26-community
    network_mode: none
    environment: *login
    entrypoint:
      - sh
      - -c
      - |
        case "$$NEO4J_PASSWORD" in
          */*) echo "NEO4J_PASSWORD must not hold a slash." >&2; exit 1 ;;
          ????????*) ;;
          *) echo "NEO4J_PASSWORD needs at least 8 characters." >&2; exit 1 ;;
        esac

  neo4j:
    image: *neo4j-image
    restart: unless-stopped
    depends_on:
      check-password:
        condition: service_completed_successfully
    environment:
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:?set NEO4J_PASSWORD to at least 8 characters}
      NEO4J_PLUGINS: '["apoc"]'
      NEO4J_dbms_usage__report_enabled: "false"
      NEO4J_client_allow__telemetry: "false"
      NEO4J_apoc_trigger_enabled: "true"
      NEO4J_apoc_trigger_refresh: "1000"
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
    # The scheduler and the workers use the image that this builds.
    build: .
    pull_policy: build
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
