FROM python:3.12-slim

COPY . /source
RUN pip install --no-cache-dir -c /source/constraints.txt /source \
    && rm -r /source \
    && useradd --create-home ppgweb \
    && install -d -o ppgweb /data

USER ppgweb
ENV PPGWEB_DATA_DIR=/data
EXPOSE 8000
CMD ["ppgweb", "web", "--host", "0.0.0.0"]
