# tests/browser/test_installed.py reads this file and runs its install, start and health commands.
FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml requirements.lock README.md LICENSE ./
COPY assets assets
COPY compute compute
COPY tropomap tropomap
COPY webapp webapp
RUN python -m venv --without-pip /opt/tropomap
RUN python -m pip --python /opt/tropomap install --no-cache-dir --constraint requirements.lock ".[redis]"

FROM python:3.11-slim
# Rasterio's wheel expects the system to have Expat.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --create-home tropomap \
    && install --directory --owner tropomap /data
COPY --from=build /opt/tropomap /opt/tropomap
ENV PATH=/opt/tropomap/bin:$PATH TROPOMAP_HOME=/data
USER 10001
VOLUME /data
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=10s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8050, timeout=8); c.request('GET', '/healthz'); raise SystemExit(c.getresponse().status != 200)"]
ENTRYPOINT ["tropomap"]
CMD ["serve", "--host", "0.0.0.0", "--port", "8050"]
