# docker build -f docker/Dockerfile -t hierox:0.2.0 .
FROM python:3.11.13-slim-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends "openjdk-17-jre-headless=17.*" "procps=2:4.*" "tini=0.19.*" \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home hierox

COPY pyproject.toml README.md LICENSE conf/constraints.txt docker/entrypoint.sh /opt/hierox/
COPY hierox_spark /opt/hierox/hierox_spark
COPY jobs /opt/hierox/jobs
RUN pip install --no-cache-dir --constraint /opt/hierox/constraints.txt "/opt/hierox[s3]"

USER 10001
WORKDIR /home/hierox
ENTRYPOINT ["tini", "--", "/opt/hierox/entrypoint.sh"]
CMD ["--help"]
