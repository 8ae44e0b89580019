#!/bin/sh
# update-key-reference.sh [--check] DPTSIM PAGE: rewrites what follows the marker in PAGE from the table of keys.
# With --check it changes nothing, and fails if the page is out of date.
set -eu

check=
[ "$1" != --check ] || { check=yes && shift; }
marker='<!-- The rest of this page is written by "make docs" from the table of keys. -->'
grep -qxF "$marker" "$2" || { echo "$2 lacks the line: $marker" >&2 && exit 1; }

keys=$("$1" schema --markdown)
page=$(printf '%s\n\n%s' "$(sed "/^$marker\$/q" "$2")" "$keys")
if [ -z "$check" ]; then
    printf '%s\n' "$page" >"$2"
elif ! printf '%s\n' "$page" | diff "$2" -; then
    echo "$2 is out of date: run \`make docs\`" >&2
    exit 1
fi
