# Your own machines as a Ray cluster. Set the addresses and the login; see docs/clusters.md.
cluster_name: edgero

provider:
  type: local
  head_ip: 192.0.2.10
  worker_ips: [192.0.2.11, 192.0.2.12]

auth:
  ssh_user: planner
  # Ray copies this key to the head, which logs in to the workers with it.
  ssh_private_key: ~/.ssh/edgero-cluster

file_mounts:
  ~/edgero-wheels: dist

setup_commands:
  - test -d ~/edgero-env || python3 -m venv ~/edgero-env
  # `ray submit` runs plain `python`, in a shell that reads this file.
  - grep -qs edgero-env ~/.bashrc || echo 'source ~/edgero-env/bin/activate' >> ~/.bashrc
  # Forced, because a rebuilt wheel has the same version.
  - python -m pip install --force-reinstall --no-deps --no-index -f ~/edgero-wheels edgero-dist
  - python -m pip install -c ~/edgero-wheels/ray.txt 'edgero-dist[cluster]'

head_start_ray_commands:
  - ray stop
  # The head only drives and writes. To solve there too, give it all its CPUs but one.
  # Ray's v2 autoscaler counts the head as a worker, and so leaves one machine unused.
  - >-
    ulimit -n hard; RAY_enable_autoscaler_v2=0
    ray start --head --port=6379 --num-cpus=0 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ulimit -n hard; ray start --address=$RAY_HEAD_IP:6379
