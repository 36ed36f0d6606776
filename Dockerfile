ARG BASE=python:3.12-slim
FROM $BASE AS build
WORKDIR /source
COPY pyproject.toml README.md ./
COPY app app
COPY config config
COPY migrations migrations
RUN python -m venv /opt/spanwatch && /opt/spanwatch/bin/pip install --no-cache-dir '.[gis,iec104,jwt,postgres]'

FROM $BASE
COPY --from=build /opt/spanwatch /opt/spanwatch
RUN useradd --system --uid 10001 --create-home --home-dir /data spanwatch \
    && install -d -o spanwatch /var/cache/spanwatch
USER 10001
WORKDIR /data
ENV PATH=/opt/spanwatch/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/spanwatch \
    SPANWATCH_GRID=/etc/spanwatch/grid.yaml \
    SPANWATCH_HTTP_HOST=0.0.0.0 \
    SPANWATCH_HTTP_PORT=8000
# On another kind of processor, or with a read-only root, the first start compiles again.
RUN spanwatch compile
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=5s --start-period=2m \
    CMD ["python", "-c", "import os, urllib.request as r; r.urlopen('http://127.0.0.1:%s/readyz' % os.environ['SPANWATCH_HTTP_PORT'], timeout=4)"]
ENTRYPOINT ["spanwatch"]
CMD ["serve"]
