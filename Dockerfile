FROM python:3.12-slim AS build
COPY . /source
RUN python -m venv /opt/ppgweb && /opt/ppgweb/bin/pip install --no-cache-dir -c /source/constraints.txt "/source[s3]"

FROM python:3.12-slim
# The fonts are for scripts that the Python packages lack, so that any name prints in a PDF.
RUN apt-get update \
    && apt-get install -y --no-install-recommends fonts-noto-core \
    && rm -r /var/lib/apt/lists \
    && useradd --create-home --uid 1000 ppgweb \
    && install -d -o ppgweb /data
COPY --from=build /opt/ppgweb /opt/ppgweb

USER ppgweb
ENV PATH=/opt/ppgweb/bin:$PATH PPGWEB_DATA_DIR=/data NUMBA_CACHE_DIR=/home/ppgweb/.cache/numba PYTHONUNBUFFERED=1
VOLUME /data
EXPOSE 8000
CMD ["ppgweb", "web", "--host", "0.0.0.0"]
