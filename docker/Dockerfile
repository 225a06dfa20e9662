# Build from the top of the repository: docker build -f docker/Dockerfile -t tecc .
FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY tecc_db tecc_db
COPY migrations migrations
RUN python -m venv /opt/tecc && /opt/tecc/bin/pip install --no-cache-dir .

FROM python:3.11-slim-bookworm
# The Graphviz in pygraphviz's wheel takes these from the system.
RUN apt-get update \
    && apt-get install -y --no-install-recommends libexpat1 libglib2.0-0 libx11-6 libxext6 libxrender1 \
    && rm -rf /var/lib/apt/lists/*
COPY --from=build /opt/tecc /opt/tecc
COPY docker/nightly-audit /usr/local/bin/nightly-audit
RUN useradd --uid 10001 --user-group --create-home tecc \
    && install -d -o tecc -g tecc /cache /data /reports
# Numba would otherwise try to keep its compiled code beside the read-only package.
ENV PATH=/opt/tecc/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    TECC_CACHE_DIR=/cache/snapshots \
    NUMBA_CACHE_DIR=/cache/numba
USER 10001:10001
WORKDIR /data
ENTRYPOINT ["tecc"]
CMD ["--help"]
