# A master, two workers and an S3 server on one machine.
#
#   export AWS_ACCESS_KEY_ID=... AWS_SECRET_ACCESS_KEY=...     any name, and 8 or more characters
#   docker compose -f docker/compose.yaml up --build --detach
#   (upload a corpus to s3://hierox/corpus/ at http://127.0.0.1:9000)
#   docker compose -f docker/compose.yaml run --rm retrain

name: hierox

x-hierox: &hierox
  image: hierox:0.2.0
  environment:
    AWS_ENDPOINT_URL: http://s3:9000
    AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:?}
    AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:?}
    SPARK_MASTER_URL: spark://master:7077

x-worker: &worker
  <<: *hierox
  command: [worker, "spark://master:7077", --cores, "2", --memory, 2g]
  depends_on: [master]

services:
  master:
    <<: *hierox
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: [master, --host, master]
    ports: ["127.0.0.1:8080:8080"]

  worker-1: *worker
  worker-2: *worker

  s3:
    image: minio/minio:RELEASE.2025-04-22T22-12-26Z
    command: [server, /data]
    environment:
      MINIO_ROOT_USER: ${AWS_ACCESS_KEY_ID:?}
      MINIO_ROOT_PASSWORD: ${AWS_SECRET_ACCESS_KEY:?}
    ports: ["127.0.0.1:9000:9000"]
    volumes: ["objects:/data"]

  bucket:
    <<: *hierox
    command: [bucket, hierox]
    depends_on: [master, s3]
    restart: on-failure

  retrain:
    <<: *hierox
    command: [retrain, --config, /etc/hierox/retrain.toml, --master, "spark://master:7077"]
    volumes: ["../conf:/etc/hierox:ro"]
    depends_on: [worker-1, worker-2, bucket]
    profiles: [jobs]

volumes:
  objects:
