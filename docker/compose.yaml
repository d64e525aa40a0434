# A master, two workers and an S3 server on one machine.
#
#   export AWS_ACCESS_KEY_ID=... AWS_SECRET_ACCESS_KEY=...     any name and password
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
    AWS_EC2_METADATA_DISABLED: "true"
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
    image: chrislusf/seaweedfs:4.18
    entrypoint: [weed, server, -dir=/data, -master.telemetry=false, -volume.max=100]
    # Only S3, which asks for the keys, listens beyond this container.
    command: [-ip=127.0.0.1, -ip.bind=127.0.0.1, -master.volumeSizeLimitMB=1024,
              -s3, -s3.ip.bind=0.0.0.0, -s3.port=9000, -s3.port.iceberg=0]
    environment:
      AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:?}
      AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:?}
    ports: ["127.0.0.1:9000:9000"]
    volumes: ["seaweedfs:/data"]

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
  seaweedfs:
