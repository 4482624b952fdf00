#!/usr/bin/env bash
# Usage: run.sh BUILD_DIR SOURCE_DIR
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cmake --install "$1" --prefix "$work/prefix" >/dev/null
"$work/prefix/bin/semistar" solve "$2/examples/academic" | grep '54.409'
cmake -S "$2/tests/install" -B "$work/build" -DCMAKE_PREFIX_PATH="$work/prefix" -DEXAMPLE="$2/examples/cpp/readme.cpp"
cmake --build "$work/build"
"$work/build/my_program" | grep '35 12.5'
