#!/usr/bin/env bash
# Really launches cluster.yaml: `ray up`, searches and `ray down`, on a head and two workers that are
# namespaces of this machine. It is not part of the default tests.
#
# Needs root, sshd, rsync, iproute2, and this project installed with its `cluster` extra:
#   sudo -E env PATH="$PWD/.venv/bin:$PATH" tests/cluster/launch.sh [WHEEL_FOLDER]
#
# The hosts have no route out, so the wheels they install are fetched first. Each has a PID
# namespace of its own, because the launcher's `ray stop` ends Ray processes by name.
set -euo pipefail
project=$(cd "$(dirname "$0")/../.." && pwd)
subnet=10.213.7
hosts=(1 2 3)

if [ "${1:-}" = --host ]; then
  scratch=$2 number=$3
  mount --bind "$scratch/host$number/home" ~root
  mount --bind "$scratch/host$number/tmp" /tmp
  mount -t tmpfs tmpfs /dev/shm
  mount -t tmpfs tmpfs /run
  mkdir /run/sshd
  hostname "host$number"
  mount --bind "$scratch/hosts" /etc/hosts
  # A shell stays as the first process, to collect the orphans that Ray leaves.
  /usr/sbin/sshd -D -f "$scratch/sshd_config" -E "$scratch/host$number/sshd.log" &
  wait
  exit
fi

if [ "${1:-}" != --inside ]; then
  scratch=$(mktemp -d /var/tmp/searchlab-launch.XXXXXX)
  trap 'rm -rf "$scratch"' EXIT
  mkdir "$scratch/project" "$scratch/wheels" "$scratch/python"
  cp -r "$project"/{searchlab,experiments,pyproject.toml,README.md} "$scratch/project"
  if [ -n "${1:-}" ]; then
    cp "$1"/*.whl "$scratch/wheels"
  else
    python -m pip download --quiet --dest "$scratch/wheels" "$scratch/project[cluster]" setuptools wheel
  fi
  # The launcher's machine is a namespace too; when it ends, so does every process of the test.
  unshare --net --pid --mount --fork --mount-proc --kill-child "$0" --inside "$scratch"
  exit
fi

scratch=$2
# The interpreter may live in the home folder, which each host replaces with its own.
mount --bind "$(python -c 'import sys; print(sys.base_prefix)')" "$scratch/python"
ip link set lo up
ip link add bridge type bridge
ip address add $subnet.100/24 dev bridge
ip link set bridge up
# A route for Ray to find its own address by. Nothing is forwarded from here.
ip route add default dev bridge

ssh-keygen -q -t ed25519 -N '' -f "$scratch/key"
ssh-keygen -q -t ed25519 -N '' -f "$scratch/host_key"
cat >"$scratch/sshd_config" <<END
HostKey $scratch/host_key
AuthorizedKeysFile $scratch/key.pub
StrictModes no
PermitRootLogin prohibit-password
UsePAM no
END
echo "127.0.0.1 localhost" >"$scratch/hosts"
for number in "${hosts[@]}"; do
  echo "$subnet.$number host$number" >>"$scratch/hosts"
  home=$scratch/host$number/home
  mkdir -p "$home" "$scratch/host$number/tmp"
  echo '. ~/.bashrc' >"$home/.profile"
  echo "export PATH=$scratch/python/bin:\$PATH LD_LIBRARY_PATH=$scratch/python/lib" \
    "PIP_NO_INDEX=1 PIP_FIND_LINKS=$scratch/wheels PIP_CONFIG_FILE=/dev/null PIP_NO_COMPILE=0" >"$home/.bashrc"
  cp "$0" "$scratch/launch.sh"
  unshare --net --pid --mount --uts --ipc --fork --mount-proc "$scratch/launch.sh" --host "$scratch" "$number" &
  process=$!
  until [ "$(readlink /proc/$process/ns/net)" != "$(readlink /proc/self/ns/net)" ]; do sleep 0.1; done
  ip link add "link$number" type veth peer name eth0 netns $process
  ip link set "link$number" master bridge up
  nsenter --net --target $process sh -ec "ip link set lo up; ip link set eth0 up
    ip address add $subnet.$number/24 dev eth0; ip route add default via $subnet.100"
done

cd "$scratch/project"
sed -e "s/YOUR_HEAD_IP/$subnet.1/; s/YOUR_FIRST_WORKER_IP/$subnet.2/; s/YOUR_SECOND_WORKER_IP/$subnet.3/" \
  -e "s|YOUR_USER|root|; s|~/.ssh/id_ed25519|$scratch/key|" "$project/cluster.yaml" >cluster.yaml
mkdir "$scratch/launcher"
export HOME=$scratch/launcher RAY_TMPDIR=$scratch/launcher RAY_USAGE_STATS_ENABLED=0
on() {
  ssh -q -i "$scratch/key" -o StrictHostKeyChecking=no -o UserKnownHostsFile=/dev/null \
    "root@$subnet.$1" "${@:2}"
}
step() { echo "=== $(date +%T) $*"; }

step ray up
ray up --yes cluster.yaml
step waiting for the workers
for attempt in $(seq 180); do
  on 2 pgrep -x raylet >/dev/null && on 3 pgrep -x raylet >/dev/null && break
  [ "$attempt" -lt 180 ] || { on 1 tail -n 60 '/tmp/ray/session_latest/logs/monitor.*'; exit 1; }
  sleep 5
done

step a search through ray exec
ray exec cluster.yaml 'cd searchlab && python experiments/gaf_rcdesign.py --address auto --out runs/first'
step a search through ray job submit
ray exec cluster.yaml 'cd searchlab && ray job submit -- searchlab search --model nielsen --out ~/job'
on 1 test -f job/summary.json

step a tuning script of the user, through ray job submit
mkdir mine
echo 'def bowl(x): return (x - 1) ** 2' >mine/helper.py
cat >mine/tuning.py <<'END'
import socket
import time

import searchlab
from helper import bowl
from searchlab.space import Real


def objective(params):
    time.sleep(0.5)
    (searchlab.current_trial().folder / "model.txt").write_text(repr(params["x"]))
    return {"loss": bowl(params["x"]), "host": socket.gethostname()}


out = "~/searchlab/runs/tuning"
searchlab.optimize(objective, {"x": Real(-5, 5)}, metric="loss", budget=240, keep="all", out=out)
END
ray rsync-up cluster.yaml mine/ '~/mine/'
ray exec cluster.yaml 'ray job submit --working-dir ~/mine -- python tuning.py >/dev/null'

step a fleet and a backtest, on a file sent to the head
cp searchlab/wind/data/sample/nyc_2013.csv.gz fleet.csv.gz
ray rsync-up cluster.yaml fleet.csv.gz '~/searchlab/'
fleet='fleet.csv.gz --site airport --total --horizon 1,6 --address auto'
ray exec cluster.yaml "cd searchlab && searchlab search $fleet --budget 18 --out runs/fleet"
ray exec cluster.yaml "cd searchlab && searchlab backtest $fleet --model nielsen --first-origin 2013-10-01 --out runs/backtest"

step results
ray rsync-down cluster.yaml '~/searchlab/runs/' runs/
python - <<'END'
import pandas as pd

nodes = pd.read_csv("runs/first/candidates.csv")["worker"].str.split("/").str[0].value_counts()
print(nodes)
assert len(nodes) == 3, "trials did not run on all three nodes"
nodes = pd.read_csv("runs/fleet/candidates.csv")["worker"].str.split("/").str[0].value_counts()
print(nodes)
assert len(nodes) > 1, "the fleet's trials all ran on one node"
trials = pd.read_csv("runs/tuning/candidates.csv", float_precision="round_trip")
assert len(trials) == 240 and trials["host"].nunique() == 3, trials["host"].value_counts()
for number, x in zip(trials["evaluation"], trials["x"]):
    assert float(open(f"runs/tuning/trials/{number}/model.txt").read()) == x
for run in ("fleet", "backtest"):
    assert set(pd.read_csv(f"runs/{run}/predictions.csv")["site"]) == {"EWR", "JFK", "LGA", "total"}
END

step the head is closed
status() {
  python -c "import http.client as h; c = h.HTTPConnection('$1', $2, timeout=5); c.request('GET', '$3'); print(c.getresponse().status)" 2>/dev/null
}
forwarded() {
  for _ in $(seq 60); do status 127.0.0.1 "$@" && return; sleep 2; done
}
# Both run until they are interrupted. `script` gives ssh the terminal that it asks for.
sleep 600 | script -qec "ray dashboard cluster.yaml" /dev/null &
sleep 600 | script -qec "ray exec cluster.yaml -p 5000 'cd searchlab && searchlab ui'" /dev/null &
[ "$(forwarded 8265 /api/jobs/)" = 401 ] || { echo "the dashboard does not ask for a token"; exit 1; }
[ "$(forwarded 5000 /health)" = 200 ] || { echo "MLflow's UI does not answer"; exit 1; }
for port in 8265 5000; do
  if status $subnet.1 $port /; then echo "port $port answers beyond loopback"; exit 1; fi
done

step ray down
ray down --yes cluster.yaml
# The launcher stops the head alone; a worker follows once it has missed the head for a minute.
deadline=$((SECONDS + 180))
for number in "${hosts[@]}"; do
  while on "$number" pgrep -x -r D,R,S raylet >/dev/null; do
    [ $SECONDS -lt $deadline ] || { echo "Ray still runs on host $number"; exit 1; }
    sleep 5
  done
done
step passed
