# docker build -f docker/Dockerfile -t hierox:0.2.0 .
FROM python:3.11.13-slim-bookworm

RUN apt-get update \
    && apt-get install -y --no-install-recommends "openjdk-17-jre-headless=17.*" "procps=2:4.*" "tini=0.19.*" \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home hierox

# The libraries have a layer of their own, which outlasts a change to the code.
WORKDIR /opt/hierox
COPY pyproject.toml conf/constraints.txt ./
RUN python -c "import tomllib; it = tomllib.load(open('pyproject.toml', 'rb'))['project']; \
extras = it['optional-dependencies']; \
print(*it['dependencies'], *extras['s3'], *extras['tokenize'], sep='\n')" > requirements.txt \
    && pip install --no-cache-dir --constraint constraints.txt --requirement requirements.txt

COPY README.md LICENSE docker/entrypoint.sh docker/compile.sh ./
COPY hierox_spark hierox_spark
COPY jobs jobs
# Containers only read this cache. What it lacks, they keep in their temporary folder.
ENV HIEROX_CACHE=/opt/hierox/cache
RUN pip install --no-cache-dir --no-deps . && ./compile.sh

USER 10001
WORKDIR /home/hierox
ENTRYPOINT ["tini", "--", "/opt/hierox/entrypoint.sh"]
CMD ["--help"]
