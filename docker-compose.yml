# A cluster on one machine: `docker compose up --detach --scale worker=4`.
# The default passwords are only fit for ports on loopback. See docs/operations.md.
name: tourq

x-tourq: &tourq
  build: .
  init: true
  restart: unless-stopped
  environment: &settings
    TOURQ_DATABASE_URL: postgresql://tourq:${POSTGRES_PASSWORD:-tourq}@postgres:5432/tourq
    TOURQ_BROKER_URL: redis://:${REDIS_PASSWORD:-tourq}@redis:6379/0
    TOURQ_BLOB_URL: /home/tourq/blobs
  volumes: ["blobs:/home/tourq/blobs"]
  depends_on:
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

x-checked: &checked
  interval: 30s
  timeout: 10s
  retries: 3
  start_period: 3m

# Other services wait for these two, so they are checked often.
x-checked-often: &checked-often
  <<: *checked
  interval: 2s
  retries: 15

services:
  redis:
    image: redis:7-alpine
    # Redis holds only task ids, which the scheduler can publish again, so it saves nothing.
    command: ["redis-server", "--save", "", "--requirepass", "${REDIS_PASSWORD:-tourq}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:-tourq}
    restart: unless-stopped
    ports: ["127.0.0.1:${REDIS_PORT:-6379}:6379"]
    healthcheck:
      <<: *checked-often
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]

  postgres:
    image: postgres:16-alpine
    command: ["postgres", "-c", "max_connections=300", "-c", "max_wal_size=4GB"]
    environment:
      POSTGRES_USER: tourq
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-tourq}
      POSTGRES_DB: tourq
    restart: unless-stopped
    ports: ["127.0.0.1:${POSTGRES_PORT:-5432}:5432"]
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      <<: *checked-often
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "tourq"]

  migrate:
    <<: *tourq
    command: ["db", "upgrade"]
    restart: on-failure
    depends_on:
      postgres:
        condition: service_healthy

  scheduler:
    <<: *tourq
    command: ["scheduler"]
    healthcheck:
      <<: *checked
      test: ["CMD", "tourq", "workers", "--require", "scheduler"]

  worker:
    <<: *tourq
    command: ["worker", "--concurrency", "${WORKER_CONCURRENCY:-1}"]
    stop_grace_period: 1m
    volumes: ["blobs:/home/tourq/blobs", "instances:/home/tourq/.cache/tourq/instances"]
    healthcheck:
      <<: *checked
      test: ["CMD", "tourq", "workers", "--require", "worker"]

  web:
    <<: *tourq
    command: ["web", "--host", "0.0.0.0", "--port", "8000", "--allow-host", "web"]
    environment:
      <<: *settings
      TOURQ_TOKEN: ${TOURQ_TOKEN:-tourq}
    ports: ["127.0.0.1:${WEB_PORT:-8000}:8000"]
    healthcheck:
      <<: *checked
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen("http://127.0.0.1:8000/healthz")

volumes:
  blobs:
  database:
  instances:
