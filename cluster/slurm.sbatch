#!/bin/bash
# One sweep on a SLURM allocation. Its arguments are those of `edgero run`; see docs/clusters.md.
#SBATCH --job-name=edgero
#SBATCH --nodes=3
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=2G
#SBATCH --time=12:00:00
#SBATCH --no-kill
# Warn the driver before the time limit, so that it stores what has finished.
#SBATCH --signal=B:TERM@120
set -euo pipefail

edgero check "${1:?Give the spec first, then --out DIR}"

# A token for this job alone, since others may share its nodes. srun passes it on.
RAY_AUTH_TOKEN=$(python -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
port=$((20000 + SLURM_JOB_ID % 10000))
others=$((SLURM_JOB_NUM_NODES - 1))

# Many systems resolve their own name to 127.0.1.1, so another node is asked for this one's address.
address_of_this_node() {
    local ask=()
    ((others == 0)) || ask=(srun --nodes=1 --ntasks=1 --exclude="$SLURMD_NODENAME")
    for name in "$SLURMD_NODENAME" "$HOSTNAME"; do
        ${ask[@]+"${ask[@]}"} getent ahostsv4 "$name" || true
    done | awk -v others="$others" '!found && (!others || $1 !~ /^127\./) { print $1; found = 1 }'
}
ip=${HEAD_IP:-$(address_of_this_node)}
if [[ -z $ip || ($others -gt 0 && $ip == 127.*) ]]; then
    echo "error: The other nodes have no address for $SLURMD_NODENAME but loopback." \
        "Set HEAD_IP at the top of this script, from the output of 'hostname -I'." >&2
    exit 2
fi

# Ray would count a node's CPUs, not the allocation's. One here is left for the driver.
cpus=$SLURM_CPUS_PER_TASK
ray start --head --node-ip-address="$ip" --port="$port" --include-dashboard=false \
    --num-cpus=$((cpus > 1 ? cpus - 1 : 1)) --temp-dir="/tmp/ray-$SLURM_JOB_ID"

if ((others > 0)); then
    # --no-kill and --wait=0: the loss of one node must not end the rest.
    srun --nodes="$others" --ntasks="$others" --cpus-per-task="$cpus" \
        --exclude="$SLURMD_NODENAME" --no-kill --kill-on-bad-exit=0 --wait=0 \
        ray start --address="$ip:$port" --num-cpus="$cpus" --block &

    joined=$(python - "$ip:$port" "$others" <<'PYTHON' | tail -n 1
import sys, time, ray
ray.init(sys.argv[1], logging_level="error", log_to_driver=False)
end = time.monotonic() + 180
while (joined := len(ray.nodes()) - 1) < int(sys.argv[2]) and time.monotonic() < end:
    time.sleep(1)
print(joined)
PYTHON
    )
    if ((joined == 0)); then
        echo "error: No other node joined Ray at $ip:$port in 3 minutes. Check that they can" \
            "reach that address, or set HEAD_IP to one that they can." >&2
        exit 2
    fi
    ((joined >= others)) || echo "warning: Only $joined of $others other nodes have joined." >&2
fi

# SLURM ends Ray with the job. `ray stop` would also end your other jobs' Ray on these nodes.
exec edgero run "$@" --address "$ip:$port"
