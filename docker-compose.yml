services:
  fishdyn:
    build: .
    ports:
      # The service has no access control. Drop "127.0.0.1:" to offer it to other machines.
      - "127.0.0.1:8000:8000"
    environment:
      # Each is passed on from your shell or an .env file, if set. See docs/deployment.md.
      - FISHDYN_WORKERS
      - FISHDYN_QUEUE_SIZE
      - FISHDYN_TIME_LIMIT
      - FISHDYN_MAX_BODY_SIZE
      - FISHDYN_LOG_LEVEL
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    # Longer than the time limit, so that a stop lets running analyses finish.
    stop_grace_period: 40s
    restart: unless-stopped
