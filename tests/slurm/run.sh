#!/usr/bin/env bash
# Start a one-node Slurm on loopback, run the paper through it, compare with a local run, and stop.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/../.." && pwd)
# Snakemake's job step drops SLURM_CONF, so only the default path will do.
conf=/etc/slurm/slurm.conf
node=$(hostname -s)

refuse() { echo "error: $*" >&2; exit 2; }
[[ $(id -u) == 0 ]] || refuse "this starts Slurm's daemons, which needs root"
if [[ -e $conf || -L $conf || -n ${SLURM_CONF:-} ]] || pgrep -x 'slurmctld|slurmd' >/dev/null; then
    refuse "this machine has a Slurm of its own, which is left alone; use a container or a VM"
fi
[[ $(getent ahostsv4 "$node") == 127.* ]] || refuse "$node must resolve to loopback; see /etc/hosts"
if ! hash slurmctld slurmd sbatch munged 2>/dev/null; then
    apt-get update -qq
    apt-get install -y -qq --no-install-recommends slurmctld slurmd slurm-client munge
fi

scratch=$(mktemp -d)
chmod 755 "$scratch"
mkdir "$scratch"/{state,spool,local,cluster}
daemons=()
stop() {
    if cmp -s "$scratch/slurm.conf" $conf; then
        ((${#daemons[@]} < 3)) || timeout 20 scancel --user root || true
        rm $conf
    fi
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$scratch"
}
trap stop EXIT

cat >"$scratch/slurm.conf" <<CONF
ClusterName=resetting-test
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$scratch/munge.socket
StateSaveLocation=$scratch/state
SlurmdSpoolDir=$scratch/spool
SlurmctldPidFile=$scratch/slurmctld.pid
SlurmdPidFile=$scratch/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
NodeName=$node NodeAddr=127.0.0.1 CPUs=4 RealMemory=8000
PartitionName=test Nodes=ALL Default=YES State=UP
CONF
(set -o noclobber && cat "$scratch/slurm.conf" >$conf)

(umask 077 && head -c 128 /dev/urandom >"$scratch/munge.key")
munged --foreground --key-file "$scratch/munge.key" --socket "$scratch/munge.socket" \
    --pid-file "$scratch/munge.pid" --seed-file "$scratch/munge.seed" 2>"$scratch/munged.log" &
daemons+=($!)
sleep 1
for daemon in slurmctld slurmd; do
    $daemon -D 2>"$scratch/$daemon.log" &
    daemons+=($!)
done
timeout 60 bash -c 'until [[ $(sinfo -h -o %t 2>/dev/null) == idle ]]; do sleep 1; done' ||
    { tail "$scratch"/*.log >&2; refuse "Slurm did not start"; }

# It would break every job if the working folder came first on Python's path.
echo "raise SystemExit('shadowed')" >"$scratch/cluster/random.py"
run() { (cd "$scratch/$1" && shift && "$checkout/.venv/bin/python" -m resetting run "$@"); }
studies=("$checkout"/config/studies/{solver_runs,heavy_tailed_rests}.yaml)
on_slurm=(--profile=slurm --slurm-no-account --slurm-init-seconds-before-status-checks 5 --config shard_cycles=3e7)
run local --cores 2
run local "${studies[@]}" --cores 2
run cluster "${on_slurm[@]}"
run cluster "${studies[@]}" "${on_slurm[@]}"

jobs=$(cat "$scratch"/cluster/.snakemake/log/*.log | grep -c "has been submitted with SLURM jobid")
tables=0
while IFS= read -r -d '' table; do
    cmp "$scratch/local/$table" "$scratch/cluster/$table"
    tables=$((tables + 1))
done < <(cd "$scratch/local" && find results -name '*.csv' -print0)
((tables > 0))

# A job that is cancelled while it waits has no log, so only the scheduler can say what happened.
scontrol update PartitionName=test State=DOWN
cp "${studies[1]}" "$scratch/cluster/waiting.yaml"
run cluster waiting.yaml "${on_slurm[@]}" --retries 0 2>"$scratch/waiting.log" &
waiting=$!
while kill -0 $waiting 2>/dev/null; do
    sleep 5
    scancel --user root --state PENDING
done
grep -q "Slurm cancelled it" "$scratch/waiting.log" || { cat "$scratch/waiting.log"; exit 1; }
echo "A job that was cancelled in the queue is reported as such."
echo "All $tables tables from $jobs Slurm jobs equal the local ones, byte for byte."
