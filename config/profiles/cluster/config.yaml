# Any other scheduler. Give its submit command with --cluster-generic-submit-cmd, in which
# {threads}, {resources.mem_mb} and {resources.runtime} (minutes) stand for each job's needs.
executor: cluster-generic
jobs: 200
max-threads: 8
retries: 1  # with twice the memory and time
latency-wait: 60
