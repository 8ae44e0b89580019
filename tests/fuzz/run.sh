#!/usr/bin/env bash
# run.sh FOLDER SECONDS|smoke TARGET...: runs the fuzzers that are built in FOLDER, one after another.
set -euo pipefail
scenarios=$(cd "$(dirname "$0")/../../scenarios" && pwd)
cd "$1"
length=$2
shift 2

rm -rf seeds smoke
mkdir -p seeds/{scenario,edid,packets} found
ln -s packets seeds/analyser
for file in "$scenarios"/*/*.json; do
    cp "$file" "seeds/scenario/$(basename "$(dirname "$file")")-$(basename "$file")"
done
./make_seeds

declare -A smoke_runs=([scenario]=500 [analyser]=500 [edid]=20000 [packets]=20000)
for target in "$@"; do
    if [ "$length" = smoke ]; then
        corpus=smoke/$target options=(-seed=1 -runs="${smoke_runs[$target]}")
    else
        corpus=corpus/$target options=(-max_total_time="$length")
    fi
    mkdir -p "$corpus"
    if ! "./fuzz_$target" "${options[@]}" -max_len=4096 -timeout=60 -artifact_prefix="found/$target-" \
        "$corpus" "seeds/$target/" >"$target.log" 2>&1; then
        tail -n 60 "$target.log" >&2
        exit 1
    fi
    echo "$target: $(tail -n 1 "$target.log")"
done
