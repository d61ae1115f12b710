# SPDX-License-Identifier: GPL-3.0-or-later
# shellcheck shell=bash disable=SC2034
# What the scripts beside this file share.
set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=$(realpath -m "${UPOLAR_BUILD:-$root/build}")
export UPOLAR_BUILD=$build

# GNU Radio's bindings belong to this Python, whichever comes first on PATH.
python=${UPOLAR_PYTHON:-/usr/bin/python3}

# One job for each core, but no more than one for each GiB, which a C++ compiler can fill.
jobs=$(awk -v cores="$(nproc)" '/^MemAvailable/ { fit = int($2 / 2^20) }
    END { print (fit < 1 ? 1 : fit < cores ? fit : cores) }' /proc/meminfo)
export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$jobs}

# Prints the comment that opens the running script.
usage() {
    sed -n '3,/^[^#]/s/^# \{0,1\}//p' "$0"
}

# Runs a command, and shows its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || { echo "$output" >&2; return 1; }
}

# configure SOURCE FOLDER [OPTION...]: a folder that exists keeps its generator.
configure() {
    local generator=${CMAKE_GENERATOR:-Unix Makefiles}
    if command -v ninja >/dev/null; then generator=${CMAKE_GENERATOR:-Ninja}; fi
    CMAKE_GENERATOR=$generator quietly cmake -S "$1" -B "$2" "${@:3}"
}
