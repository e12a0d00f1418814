# `docker compose up` runs one service, with its jobs in a volume. For replicas on PostgreSQL and Dask:
#   POSTGRES_PASSWORD=... docker compose --profile scale up --scale replica=2 --scale dask-worker=4 replica
x-image: &image
  build: .
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  # Longer than the time limit, so that a stop lets running analyses finish.
  stop_grace_period: 40s
  restart: unless-stopped

# Each is passed on from your shell or an .env file, if set. See docs/deployment.md.
x-settings: &settings
  FISHDYN_API_KEYS:
  FISHDYN_CORS_ORIGINS:
  FISHDYN_ALLOWED_HOSTS:
  # A folder in the container: mount yours there.
  FISHDYN_MODELS_DIR:
  FISHDYN_ROOT_PATH:
  FISHDYN_WORKERS:
  FISHDYN_QUEUE_SIZE:
  FISHDYN_TIME_LIMIT:
  FISHDYN_MAX_BODY_SIZE:
  FISHDYN_JOB_TIME_LIMIT:
  FISHDYN_JOB_RETENTION:
  FISHDYN_MAX_JOBS:
  FISHDYN_LOG_LEVEL:
  FISHDYN_LOG_FORMAT:

x-dask: &dask
  <<: *image
  profiles: [scale]
  tmpfs: [/tmp]
  healthcheck: {disable: true}
  networks: [backend]

services:
  fishdyn:
    <<: *image
    environment: *settings
    # Set FISHDYN_API_KEYS before you drop "127.0.0.1:".
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["data:/data"]

  replica:
    <<: *image
    profiles: [scale]
    environment:
      <<: *settings
      FISHDYN_DATABASE_URL: postgresql://fishdyn@postgres/fishdyn
      PGPASSWORD: ${POSTGRES_PASSWORD:-}
      FISHDYN_DASK_SCHEDULER: tcp://scheduler:8786
    ports: ["127.0.0.1:8001-8009:8000"]
    networks: [default, backend]
    depends_on: [postgres, dask-worker]

  postgres:
    image: postgres:17
    profiles: [scale]
    environment:
      POSTGRES_USER: fishdyn
      POSTGRES_PASSWORD:
    volumes: ["postgres:/var/lib/postgresql/data"]
    networks: [backend]
    restart: unless-stopped

  scheduler:
    <<: *dask
    entrypoint: [dask, scheduler, --no-dashboard]

  dask-worker:
    <<: *dask
    entrypoint: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --no-dashboard]
    depends_on: [scheduler]

networks:
  # Whoever reaches Dask can run code on it.
  backend: {internal: true}

volumes:
  data:
  postgres:
