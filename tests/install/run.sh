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
read -ra flags <<<"$(PKG_CONFIG_PATH=$(dirname "$(find "$work/prefix" -name semistar.pc)") pkg-config --cflags --libs semistar)"
cc "$2/examples/c/duopoly.c" "${flags[@]}" -o "$work/from_c"
readelf -d "$work/from_c" | grep -F '[libsemistar_c.so.1]'
LD_LIBRARY_PATH=$(dirname "$(find "$work/prefix" -name libsemistar_c.so.1)") "$work/from_c" | grep '35 12.5'
