#!/usr/bin/env bash
# Prints the two tables of docs/jitter.md. The argument is the program; the default is build/dptsim.
set -euo pipefail
dptsim=$(realpath "${1:-build/dptsim}")
cd "$(dirname "$0")/../scenarios/jitter"

# measure SCENARIO TUNNELS COUNT OPTION...: plugs in the first COUNT of the TUNNELS, and sweeps three seeds.
# Prints the formula's cycles, and then the most that any of them needed and its worst case.
measure() {
    local scenario=$1 tunnels=$2 count=$3 options=(--metric tunnels.a.accumulation.bound_cycles) i
    shift 3
    for ((i = 0; i < ${#tunnels}; i++)); do
        local tunnel=tunnels.${tunnels:i:1}
        if ((i < count)); then
            options+=(--metric "$tunnel.accumulation.needed_cycles" --metric "$tunnel.accumulation.worst_case_cycles"
                --set "$tunnel.dp_out.accumulation_cycles=8000")
        else
            options+=(--set "$tunnel=null")
        fi
    done
    "$dptsim" sweep "$scenario" --vary seed=1:3:1 --set expect=null "${options[@]}" "$@" | awk -F, '
        NR > 1 {
            if ($2 != "pass" || /,,|,$/) { print "a run failed, or a tunnel was dark: " $0 > "/dev/stderr"; exit 1 }
            bound = $3
            for (i = 4; i < NF; i += 2) { if ($i > needed) needed = $i; if ($(i + 1) > worst) worst = $(i + 1) }
        }
        END { print bound, marked(needed + 0) " / " marked(worst) }
        function marked(cycles) { return cycles > bound ? "**" cycles "**" : cycles }'
}

echo '| Link | Hops | Formula | 1 tunnel | 2 tunnels | 3 tunnels |'
echo '|---|--:|--:|--:|--:|--:|'
parents=(host hub1 hub2 hub3 hub4)
for link in ${LINKS:-gen2x1 gen2x2 gen3x1 gen3x2}; do
    links=()
    for router in hub1 hub2 hub3 hub4 dock; do
        links+=(--set "routers.$router.link=$link")
    done
    for hops in 1 2 3 4 5; do
        cells=
        for count in 1 2 3; do
            result=$(measure chain.json abc $count "${links[@]}" --set "routers.dock.parent=${parents[hops - 1]}")
            cells="$cells ${result#* } |"
        done
        echo "| $link | $hops | ${result%% *} |$cells"
    done
done

echo
echo '| Tunnels | gen2x1 | gen2x2 | gen3x2 |'
echo '|--:|--:|--:|--:|'
for count in 1 2 3 4 5 6 7 8; do
    cells= bounds=
    for link in gen2x1 gen2x2 gen3x2; do
        result=$(measure crowded-link.json abcdefgh $count --set "routers.dock.link=$link")
        cells="$cells ${result#* } |" bounds="$bounds ${result%% *} |"
    done
    echo "| $count |$cells"
done
echo "| Formula |$bounds"
