# Slurm. Name an account or a partition with
#   --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 200
max-threads: 8
retries: 1  # with twice the memory and time
latency-wait: 60
slurm-status-command: squeue  # sacct needs an accounting database
slurm-init-seconds-before-status-checks: 10
