# Ray's launcher on machines of your own. Enter them under `provider` and `auth`, then, in this
# folder:  ray up cluster.yaml
# Each needs ssh, rsync, and the same Python (3.11 or later, with venv). See docs/cluster.md.
cluster_name: searchlab

provider:
  type: local
  head_ip: YOUR_HEAD_IP
  worker_ips: [YOUR_FIRST_WORKER_IP, YOUR_SECOND_WORKER_IP]

auth:
  ssh_user: YOUR_USER
  # The head uses this key too, to reach the workers.
  ssh_private_key: ~/.ssh/id_ed25519

auth_mode: token

file_mounts:
  ~/searchlab/searchlab: ./searchlab
  ~/searchlab/experiments: ./experiments
  ~/searchlab/pyproject.toml: ./pyproject.toml
  ~/searchlab/README.md: ./README.md

rsync_exclude: ["**/__pycache__"]

setup_commands:
  - test -x ~/searchlab/.venv/bin/pip || python3 -m venv ~/searchlab/.venv
  - cd ~/searchlab && .venv/bin/pip install --quiet --editable '.[cluster]'
  # The launcher itself runs a bare `ray` in a login shell, as do the commands below.
  - |
    line='export PATH="$HOME/searchlab/.venv/bin:$PATH" RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL='
    touch ~/.bashrc && { grep -qxF "$line" ~/.bashrc || echo "$line" >> ~/.bashrc; }

head_start_ray_commands:
  - ray stop
  # Ray 2.61's newer autoscaler takes a local head for a worker, and then starts one worker too few.
  - >-
    RAY_enable_autoscaler_v2=0 OPENBLAS_NUM_THREADS=1
    ray start --head --port=6379 --dashboard-host=127.0.0.1
    --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml

worker_start_ray_commands:
  - ray stop
  - OPENBLAS_NUM_THREADS=1 ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
