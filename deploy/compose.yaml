# hemcast on one host. Copy env.example to .env beside this file, fill it in, and run:
#   docker compose -f deploy/compose.yaml up --build --detach
name: hemcast

x-image: &image
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  restart: unless-stopped

x-s3: &s3
  AWS_ENDPOINT_URL: http://s3:9000
  AWS_ACCESS_KEY_ID: ${S3_ACCESS_KEY:?set it in deploy/.env}
  AWS_SECRET_ACCESS_KEY: ${S3_SECRET_KEY:?set it in deploy/.env}
  AWS_DEFAULT_REGION: us-east-1

x-prefect: &prefect
  PREFECT_API_URL: http://prefect:4200/api
  PREFECT_API_AUTH_STRING: ${PREFECT_AUTH_STRING:?set it in deploy/.env}
  PREFECT_UI_URL: http://127.0.0.1:4200

x-mlflow-database: &mlflow-database
  MLFLOW_BACKEND_STORE_URI: postgresql+psycopg2://hemcast:${POSTGRES_PASSWORD}@postgres:5432/mlflow

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: hemcast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in deploy/.env}
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./databases.sql:/docker-entrypoint-initdb.d/databases.sql:ro
    healthcheck:
      # Over TCP, on which the server does not listen until the databases are made.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, hemcast]
      interval: 5s
      retries: 24

  s3:
    image: rustfs/rustfs:1.0.0
    restart: unless-stopped
    environment:
      RUSTFS_ACCESS_KEY: ${S3_ACCESS_KEY:?set it in deploy/.env}
      RUSTFS_SECRET_KEY: ${S3_SECRET_KEY:?set it in deploy/.env}
    ports: ["127.0.0.1:9000:9000"]
    volumes: ["s3:/data"]
    healthcheck:
      test: [CMD, curl, --fail, --silent, "http://127.0.0.1:9000/health"]
      interval: 5s
      retries: 24

  bucket:
    <<: *image
    restart: "no"
    command:
      - python
      - -c
      - |
        import boto3
        s3 = boto3.client("s3")
        if "hemcast" not in [bucket["Name"] for bucket in s3.list_buckets()["Buckets"]]:
            s3.create_bucket(Bucket="hemcast")
    environment: *s3
    depends_on:
      s3: {condition: service_healthy}

  prefect:
    <<: *image
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_AUTH_STRING:?set it in deploy/.env}
      PREFECT_SERVER_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://hemcast:${POSTGRES_PASSWORD}@postgres:5432/prefect
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: "false"
    ports: ["127.0.0.1:4200:4200"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:4200/api/health')"]
      interval: 5s
      retries: 36
    depends_on:
      postgres: {condition: service_healthy}

  mlflow-upgrade:
    <<: *image
    restart: "no"
    command: [python, -m, flows.registry._postgres]
    environment: *mlflow-database
    depends_on:
      postgres: {condition: service_healthy}

  mlflow:
    <<: *image
    command: [mlflow, server, --host, 0.0.0.0, --port, "5000", --workers, "1"]
    environment:
      <<: [*s3, *mlflow-database]
      MLFLOW_ARTIFACTS_DESTINATION: s3://hemcast/mlflow
      MLFLOW_ENABLE_AI_GATEWAY: "false"
      MLFLOW_SERVER_ALLOWED_HOSTS: mlflow:5000,127.0.0.1:5000,localhost:5000
      MLFLOW_SERVER_ENABLE_JOB_EXECUTION: "false"
    ports: ["127.0.0.1:5000:5000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:5000/health')"]
      interval: 5s
      retries: 36
    depends_on:
      mlflow-upgrade: {condition: service_completed_successfully}
      bucket: {condition: service_completed_successfully}

  deployments:
    <<: *image
    restart: "no"
    command: [hemcast, deploy]
    environment:
      <<: *prefect
      HEMCAST_SOURCE: ${HEMCAST_SOURCE:-s3://hemcast/sales/}
      HEMCAST_TO: ${HEMCAST_TO:-s3://hemcast/forecasts}
      # A name with no value is passed on only where .env sets it.
      HEMCAST_CRON:
      HEMCAST_SEARCH_CRON:
      HEMCAST_TIMEZONE:
      HEMCAST_GPU_POOL:
      HEMCAST_NOTIFY:
    depends_on:
      prefect: {condition: service_healthy}

  worker:
    <<: *image
    command: [prefect, worker, start, --pool, hemcast, --type, process, --limit, "1", --install-policy, never]
    environment:
      <<: [*s3, *prefect]
      HEMCAST_OPTUNA_STORAGE: postgresql+psycopg2://hemcast:${POSTGRES_PASSWORD}@postgres:5432/optuna
      MLFLOW_TRACKING_URI: http://mlflow:5000
    volumes: ["home:/var/lib/hemcast"]
    depends_on:
      mlflow: {condition: service_healthy}
      deployments: {condition: service_completed_successfully}

  gpu-worker:
    profiles: [gpu]
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args: {DEVICE: cuda}
    restart: unless-stopped
    command: [prefect, worker, start, --pool, gpu, --type, process, --limit, "1", --install-policy, never]
    environment:
      <<: [*s3, *prefect]
      PREFECT_WORKER_QUERY_SECONDS: "2"
    deploy:
      resources:
        reservations:
          devices:
            - {driver: nvidia, count: 1, capabilities: [gpu]}
    depends_on:
      deployments: {condition: service_completed_successfully}

volumes:
  home:
  postgres:
  s3:
