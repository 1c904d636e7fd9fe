# pillan with PostgreSQL, one container for each role. docs/how-to/run-in-containers.md explains it.
name: pillan

x-service: &service
  restart: unless-stopped
  logging:
    driver: local

x-pillan: &pillan
  <<: *service
  image: pillan:local
  pull_policy: never
  init: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 30s
  env_file:
    - path: ${PILLAN_PROJECT:-./project}/pillan.env
      required: false
  environment: &environment
    PILLAN_DATABASE__URL: postgresql://pillan@postgres/pillan
    # Apart from the URL, it may hold any character.
    PGPASSWORD: &password ${POSTGRES_PASSWORD:?set it in .env, as docs/how-to/run-in-containers.md shows}
  volumes:
    - &project
      type: bind
      source: ${PILLAN_PROJECT:-./project}
      target: /project
      bind:
        create_host_path: false
    - data:/project/data
    - cache:/var/cache/pillan

x-role: &role
  <<: *pillan
  depends_on:
    migrate:
      condition: service_completed_successfully
  healthcheck:
    test: [CMD, pillan, workers, --check]

x-command: &command
  <<: *pillan
  restart: "no"
  depends_on:
    postgres:
      condition: service_healthy
  healthcheck:
    disable: true

services:
  postgres:
    <<: *service
    image: postgres:17-bookworm
    command: [postgres, -c, max_connections=400]
    environment:
      POSTGRES_USER: pillan
      POSTGRES_PASSWORD: *password
    volumes:
      - postgres:/var/lib/postgresql/data
    shm_size: 256m
    stop_grace_period: 1m
    healthcheck:
      # Over TCP, since the server that makes a new database answers on its socket too.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, pillan]
      interval: 5s
      start_period: 1m

  migrate:
    <<: *command
    build: .
    command: [migrate]

  ingest:
    <<: *role
    command: [run, --role, ingest]

  detect:
    <<: *role
    command: [run, --role, detect]

  jobs:
    <<: *role
    command: [run, --role, jobs]

  web:
    <<: *role
    command: [run, --role, web]
    environment:
      <<: *environment
      # Safe only while the port is on loopback, where the TLS proxy alone can reach it.
      FORWARDED_ALLOW_IPS: "*"
    ports:
      - 127.0.0.1:${PILLAN_PORT:-8000}:8000
    healthcheck:
      test: [CMD, curl, -fsS, --noproxy, "*", "http://127.0.0.1:8000/healthz"]

  # Any other command: docker compose run --rm pillan check
  pillan:
    <<: *command
    profiles: [command]
    command: [--help]

  feed:
    <<: *pillan
    profiles: [demo]
    command: [replay, --demo, --host, 0.0.0.0, --port, "18000"]
    healthcheck:
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 18000))"]

  # Dask runs the code of whoever reaches it, so its ports are not published.
  scheduler:
    <<: *pillan
    profiles: [dask]
    entrypoint: [dask]
    env_file: []
    environment: {}
    volumes: []
    command: [scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:8787"]
    healthcheck:
      test: [CMD, curl, -fsS, --noproxy, "*", "http://127.0.0.1:8787/health"]

  # Workers only read files. The command that hands out the tasks writes to the database.
  dask-worker:
    <<: *pillan
    profiles: [dask]
    entrypoint: [dask]
    env_file: []
    environment: {}
    volumes:
      - <<: *project
        read_only: true
      - data:/project/data:ro
      - cache:/var/cache/pillan
    command: [worker, "tcp://scheduler:8786", --nthreads, "1", --no-dashboard, --dashboard-address, "127.0.0.1:8790"]
    scale: ${DASK_WORKERS:-2}
    depends_on:
      scheduler:
        condition: service_started
      migrate:
        condition: service_completed_successfully
    healthcheck:
      test: [CMD, curl, -fsS, --noproxy, "*", "http://127.0.0.1:8790/health"]

  prometheus:
    <<: *service
    profiles: [monitoring]
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus
    ports:
      - 127.0.0.1:9090:9090
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:9090/-/healthy"]

  grafana:
    <<: *service
    profiles: [monitoring]
    image: grafana/grafana:12.1.0
    entrypoint: [sh, /etc/pillan/grafana/start.sh]
    environment:
      # start.sh refuses an empty one. To require it here would require it without this profile too.
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:-}
      GF_PATHS_PROVISIONING: /etc/pillan/grafana
      GF_PLUGINS_PREINSTALL: yesoreyeram-infinity-datasource
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    volumes:
      - ./deploy/grafana:/etc/pillan/grafana:ro
      - ./config/grafana-dashboard.json:/etc/pillan/grafana-dashboard.json:ro
      - grafana:/var/lib/grafana
    ports:
      - 127.0.0.1:3000:3000
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]

volumes:
  postgres:
  data:
  cache:
  prometheus:
  grafana:
