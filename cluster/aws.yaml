# An example cluster on EC2 that grows with a sweep and shrinks after it; see docs/clusters.md.
cluster_name: edgero
max_workers: 8
idle_timeout_minutes: 5

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: {CPU: 0}  # It only drives and writes.
    node_config:
      InstanceType: m7i.xlarge
      ImageId: &image ami-00000000000000000  # Set this to your region's Ubuntu 24.04, x86-64.
      BlockDeviceMappings: &disk
        - {DeviceName: /dev/sda1, Ebs: {VolumeSize: 50}}
  solver:
    min_workers: 0
    max_workers: 8
    resources: {CPU: 16}
    node_config:
      InstanceType: c7a.4xlarge
      ImageId: *image
      BlockDeviceMappings: *disk
      InstanceMarketOptions: {MarketType: spot}  # A reclaimed worker's runs go to another.

file_mounts:
  ~/edgero-wheels: dist

setup_commands:
  - cloud-init status --wait || true
  - sudo apt-get update && sudo apt-get -o DPkg::Lock::Timeout=600 install -y python3-venv tmux
  - test -d ~/edgero-env || python3 -m venv ~/edgero-env
  - grep -qs edgero-env ~/.bashrc || echo 'source ~/edgero-env/bin/activate' >> ~/.bashrc
  - python -m pip install --force-reinstall --no-deps --no-index -f ~/edgero-wheels edgero-dist
  - python -m pip install -c ~/edgero-wheels/ray.txt 'edgero-dist[cluster]'

head_setup_commands:
  - python -m pip install boto3

head_start_ray_commands:
  - ray stop
  - >-
    ulimit -n hard;
    ray start --head --port=6379 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - ulimit -n hard; ray start --address=$RAY_HEAD_IP:6379
