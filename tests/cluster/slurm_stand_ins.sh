# What cluster/slurm.sbatch needs of SLURM: an allocation of this host and worker2.

sbatch() {
    SLURM_JOB_ID=7 SLURM_JOB_NUM_NODES=2 SLURM_CPUS_PER_TASK=1 SLURMD_NODENAME=$HOSTNAME bash "$@"
}

srun() {
    while [[ $1 == --* ]]; do shift; done
    ssh -n -i ~/ray_bootstrap_key.pem -o StrictHostKeyChecking=no worker2 \
        env "PATH=$PATH" $(env | grep ^RAY_) "$@"
}
export -f srun

