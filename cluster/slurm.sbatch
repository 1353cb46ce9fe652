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
ip=$(python -c 'import socket; print(socket.gethostbyname(socket.gethostname()))')
port=$((20000 + SLURM_JOB_ID % 10000))

# Ray would count a node's CPUs, not the allocation's. One here is left for the driver.
cpus=$SLURM_CPUS_PER_TASK
ray start --head --node-ip-address="$ip" --port="$port" --include-dashboard=false \
    --num-cpus=$((cpus > 1 ? cpus - 1 : 1)) --temp-dir="/tmp/ray-$SLURM_JOB_ID"

others=$((SLURM_JOB_NUM_NODES - 1))
if ((others > 0)); then
    # --no-kill and --wait=0: the loss of one node must not end the rest.
    srun --nodes="$others" --ntasks="$others" --cpus-per-task="$cpus" \
        --exclude="$SLURMD_NODENAME" --no-kill --kill-on-bad-exit=0 --wait=0 \
        ray start --address="$ip:$port" --num-cpus="$cpus" --block &
fi

# SLURM ends Ray with the job. `ray stop` would also end your other jobs' Ray on these nodes.
exec edgero run "$@" --address "$ip:$port"
