#!/bin/sh
# Numba reads compiled code only from a folder that it can write, and the image may be read-only.
set -eu
mkdir -p "$NUMBA_CACHE_DIR"
cp -Ru "$(dirname "$0")/../kernels/." "$NUMBA_CACHE_DIR"
exec stepahead "$@"
