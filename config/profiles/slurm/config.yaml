# Slurm. Name an account or a partition with
#   --default-resources slurm_account=NAME slurm_partition=NAME
__use_yte__: true
__definitions__:
  - from crs.workflow.cluster import status_command
executor: slurm
jobs: 200
max-threads: 8
retries: 1  # with twice the memory and time
latency-wait: 60
slurm-status-command: ?status_command()
slurm-init-seconds-before-status-checks: 10
