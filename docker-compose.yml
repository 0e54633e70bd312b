# riskjobs on Airflow with Celery workers. See docs/operations/unattended.md.
#
#   docker compose up --build --detach --scale worker=4
#   docker compose exec api-server cat /secrets/admin      the password of "admin", for Airflow and Mailpit

name: riskjobs

x-riskjobs: &riskjobs
  build: .
  init: true
  volumes:
    - ${RISKJOBS_VOLUME:-workspace}:/workspace
    - logs:/opt/airflow/logs
    - secrets:/secrets
  logging:
    driver: local  # which rotates, unlike the default
  # Passed on to the tasks: the variables that the workspace's URLs and [smtp] name.
  env_file:
    - path: .env
      required: false
  environment:
    # The services reach each other directly, whatever proxy `.env` or Docker itself names.
    no_proxy: &direct api-server,localhost,127.0.0.1,${no_proxy:-${NO_PROXY:-}}
    NO_PROXY: *direct
    AIRFLOW__CORE__EXECUTOR: CeleryExecutor
    AIRFLOW__CORE__LOAD_EXAMPLES: "false"
    AIRFLOW__CORE__DAGS_ARE_PAUSED_AT_CREATION: "false"
    AIRFLOW__CORE__DAGBAG_IMPORT_ERROR_TRACEBACKS: "false"
    AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080${RISKJOBS_URL_PATH:-}/execution/
    AIRFLOW__CORE__FERNET_KEY_CMD: cat /secrets/fernet
    AIRFLOW__CORE__HOSTNAME_CALLABLE: socket.gethostname
    # Above the pools' slots together, so that only they limit the shards.
    AIRFLOW__CORE__PARALLELISM: "1100"
    AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_USERS: admin:admin${RISKJOBS_LOGINS:+,}${RISKJOBS_LOGINS:-}  # names and roles
    AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE: /secrets/passwords.json
    AIRFLOW__API__BASE_URL: ${RISKJOBS_ORIGIN:-http://127.0.0.1:${RISKJOBS_PORT:-8080}}${RISKJOBS_URL_PATH:-}
    AIRFLOW__API__SECRET_KEY_CMD: cat /secrets/api
    AIRFLOW__API_AUTH__JWT_SECRET_CMD: cat /secrets/jwt
    AIRFLOW__API_AUTH__JWT_ISSUER: riskjobs
    AIRFLOW__DATABASE__SQL_ALCHEMY_CONN_CMD: >-
      sh -c 'printf postgresql+psycopg2://airflow:%s@postgres:5432/airflow $$(cat /secrets/postgres)'
    AIRFLOW__CELERY__RESULT_BACKEND_CMD: >-
      sh -c 'printf db+postgresql+psycopg2://airflow:%s@postgres:5432/airflow $$(cat /secrets/postgres)'
    AIRFLOW__CELERY__BROKER_URL_CMD: >-
      sh -c 'printf redis://:%s@redis:6379/0 $$(cat /secrets/redis)'
    AIRFLOW__CELERY__WORKER_CONCURRENCY: "2"
    # A shard may wait hours for a worker. After three waits of the default ten minutes, Airflow would fail it.
    AIRFLOW__SCHEDULER__TASK_QUEUED_TIMEOUT: "21600"
    AIRFLOW__DAG_PROCESSOR__PRINT_STATS_INTERVAL: "0"
    AIRFLOW__WORKERS__EXECUTION_API_TIMEOUT: "30"
    AIRFLOW__METRICS__STATSD_ON: "false"
    AIRFLOW__METRICS__OTEL_ON: "false"
    AIRFLOW__TRACES__OTEL_ON: "false"
    AIRFLOW_CONN_RISKJOBS_SMTP: ${RISKJOBS_SMTP_CONNECTION:-}
    # Mailpit keeps the messages of a workspace that has neither that connection nor [smtp].
    AIRFLOW_CONN_RISKJOBS_SMTP_FALLBACK: smtp://mailpit:1025?disable_ssl=true&disable_tls=true
    RISKJOBS_MODEL_SLOTS: ${RISKJOBS_MODEL_SLOTS:-32}
    RISKJOBS_VALIDATION_SLOTS: ${RISKJOBS_VALIDATION_SLOTS:-2}
    RISKJOBS_VALIDATION_QUEUE: validation

x-service: &service
  <<: *riskjobs
  restart: unless-stopped
  depends_on:
    provision:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

x-after-secrets: &after-secrets
  restart: unless-stopped
  depends_on:
    secrets:
      condition: service_completed_successfully

x-patience: &patience
  interval: 30s
  timeout: 30s
  retries: 5
  start_period: 2m
  start_interval: 3s

services:
  secrets:
    <<: *riskjobs
    command: [python, -m, riskjobs.airflow.credentials, /secrets]

  # An empty volume gets the demo. A workspace that is there is left alone.
  workspace:
    <<: *riskjobs
    command: [sh, -c, "test -f /workspace/riskjobs.toml || riskjobs demo /workspace || test $$? = 3"]
    depends_on:
      secrets:
        condition: service_completed_successfully

  provision:
    <<: *riskjobs
    command: [python, -m, riskjobs.airflow.provision]
    depends_on:
      postgres:
        condition: service_healthy
      workspace:
        condition: service_completed_successfully

  postgres:
    <<: *after-secrets
    image: postgres:15-bookworm
    environment:
      POSTGRES_USER: airflow
      POSTGRES_DB: airflow
      POSTGRES_PASSWORD_FILE: /secrets/postgres
    volumes:
      - postgres:/var/lib/postgresql/data
      - secrets:/secrets:ro
    healthcheck:
      <<: *patience
      # Over TCP, which the server does not offer until it has finished making its database.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, airflow]

  redis:
    <<: *after-secrets
    image: redis:7.2-bookworm
    user: "50000"
    command:
      - sh
      - -c
      - exec redis-server --port 6379 --save '' --requirepass "$$(cat /secrets/redis)"
    volumes:
      - secrets:/secrets:ro
    healthcheck:
      <<: *patience
      test: [CMD-SHELL, "REDISCLI_AUTH=$$(cat /secrets/redis) redis-cli -p 6379 ping | grep -q PONG"]

  mailpit:
    <<: *after-secrets
    image: axllent/mailpit:v1.27
    environment:
      MP_UI_AUTH_FILE: /secrets/mailpit
      MP_DISABLE_VERSION_CHECK: "true"
    volumes:
      - secrets:/secrets:ro
    ports:
      - 127.0.0.1:${RISKJOBS_MAILPIT_PORT:-8025}:8025
    healthcheck:
      <<: *patience
      test: [CMD, /mailpit, readyz]

  api-server:
    <<: *service
    command: [airflow, api-server, --proxy-headers]
    ports:
      - 127.0.0.1:${RISKJOBS_PORT:-8080}:8080
    healthcheck:
      <<: *patience
      test:
        - CMD
        - python
        - -c
        - import urllib.request as web; web.urlopen("http://api-server:8080/api/v2/monitor/health")

  dag-processor:
    <<: *service
    command: [airflow, dag-processor]
    healthcheck:
      <<: *patience
      test: [CMD, airflow, jobs, check, --job-type, DagProcessorJob, --local]

  # The logs are on a shared volume, so no service needs to serve its own.
  scheduler:
    <<: *service
    command: [airflow, scheduler, --skip-serve-logs]
    healthcheck:
      <<: *patience
      test: [CMD, airflow, jobs, check, --job-type, SchedulerJob, --local]

  triggerer:
    <<: *service
    command: [airflow, triggerer, --skip-serve-logs]
    healthcheck:
      <<: *patience
      test: [CMD, airflow, jobs, check, --job-type, TriggererJob, --local]

  worker: &worker
    <<: *service
    # A pid file left by a killed worker would stop the restarted one.
    command:
      - sh
      - -c
      - >-
        rm -f /tmp/worker.pid;
        exec python -m riskjobs.airflow.preloaded celery worker --skip-serve-logs --pid /tmp/worker.pid
    deploy:
      replicas: 2
    stop_grace_period: 5m
    depends_on:
      api-server:
        condition: service_healthy
    healthcheck:
      <<: *patience
      test:
        - CMD-SHELL
        - >-
          celery --app airflow.providers.celery.executors.celery_executor.app
          inspect ping --timeout 15 --destination "celery@$$(hostname)"

  # The weekly validation takes hours, and runs only here, so that it never has a slot that the night needs.
  validation-worker:
    <<: *worker
    command:
      - sh
      - -c
      - >-
        rm -f /tmp/validation.pid;
        exec airflow celery worker --skip-serve-logs --pid /tmp/validation.pid --queues validation
    deploy:
      replicas: 1

volumes:
  logs:
  postgres:
  secrets:
  workspace:
