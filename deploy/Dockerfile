# From the root of the checkout:
#   docker build -f deploy/Dockerfile -t hemcast:cpu .
#   docker build -f deploy/Dockerfile -t hemcast:cuda --build-arg DEVICE=cuda .
ARG DEVICE=cpu

FROM python:3.11-slim-bookworm AS base
# LightGBM needs libgomp. tini passes signals on, and collects the processes that a cancelled run leaves.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libgomp1 tini \
    && rm -rf /var/lib/apt/lists/*
ENV PIP_NO_CACHE_DIR=1 PIP_ROOT_USER_ACTION=ignore
COPY constraints.txt /opt/hemcast/

FROM base AS torch-cpu
RUN pip install -c /opt/hemcast/constraints.txt --no-deps --index-url https://download.pytorch.org/whl/cpu torch
ENV HEMCAST_EXTRAS=postgres

# The default build of torch brings the CUDA libraries with it. The host supplies only the driver.
# The `cuda` extra adds libNVVM and libdevice, with which Numba compiles DILATE's kernel.
FROM base AS torch-cuda
RUN pip install -c /opt/hemcast/constraints.txt torch
ENV HEMCAST_EXTRAS=postgres,cuda NVIDIA_DRIVER_CAPABILITIES=compute,utility

FROM torch-${DEVICE}
COPY . /opt/hemcast/
RUN pip install -c /opt/hemcast/constraints.txt "/opt/hemcast[${HEMCAST_EXTRAS}]" \
    && useradd --uid 10001 --create-home hemcast \
    && install --directory --owner hemcast /var/lib/hemcast
USER 10001
WORKDIR /home/hemcast
# Numba and Prefect's UI write beside their code unless told otherwise, which this user may not.
ENV HEMCAST_HOME=/var/lib/hemcast \
    NUMBA_CACHE_DIR=/var/lib/hemcast/numba \
    PREFECT_SERVER_UI_STATIC_DIRECTORY=/home/hemcast/prefect-ui \
    DO_NOT_TRACK=1 \
    GX_ANALYTICS_ENABLED=false \
    MLFLOW_DISABLE_TELEMETRY=true \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PYTHONUNBUFFERED=1
ENTRYPOINT ["tini", "--"]
CMD ["hemcast", "--help"]
