# ./run --workflow-profile slurm        See docs/cluster.md.
executor: slurm
jobs: 200
local-cores: 2
latency-wait: 60
# This works without accounting. Where sacct works, drop it.
slurm-status-command: squeue
# If your cluster needs them:
# default-resources: {slurm_account: NAME, slurm_partition: NAME}

# As in the default profile, which this one replaces.
nolock: true
rerun-incomplete: true
scheduler: greedy
logger: pmdp
