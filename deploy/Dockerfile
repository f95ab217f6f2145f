# From the repository's root: docker build --file deploy/Dockerfile --tag stepahead:1.1.0 .

FROM python:3.11-slim-bookworm AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md stepahead.py ./
COPY stream stream
RUN python -m venv /opt/stepahead \
    && /opt/stepahead/bin/pip install --no-cache-dir --constraint constraints.txt ".[protobuf]"

# Numba keys compiled code on the processor, so code built for this host's would be compiled again
# on every other. A named one serves them all. Before AVX2, pass --build-arg CPU=generic.
FROM python:3.11-slim-bookworm AS base-amd64
ARG CPU=x86-64-v3
ENV NUMBA_CPU_NAME=$CPU

FROM python:3.11-slim-bookworm AS base-arm64
ENV NUMBA_CPU_NAME=generic

# hadolint ignore=DL3006
FROM base-$TARGETARCH
ENV NUMBA_CPU_FEATURES="" \
    NUMBA_CACHE_DIR=/tmp/kernels \
    PATH=/opt/stepahead/bin:$PATH
COPY --from=build /opt/stepahead /opt/stepahead
COPY --chmod=755 deploy/docker/ /opt/stepahead/bin/
RUN NUMBA_CACHE_DIR=/opt/stepahead/kernels compile_kernels.py \
    && chmod -R a+rX /opt/stepahead/kernels \
    && ln -s /opt/stepahead/lib/python3.11/site-packages/river/datasets /opt/stepahead/samples \
    && useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin stepahead

USER 10001:10001
WORKDIR /tmp
EXPOSE 8050 9464
ENTRYPOINT ["entrypoint.sh"]
CMD ["run"]
