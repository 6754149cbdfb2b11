# Snakemake reads this for every run. The workflow holds its own lock on each data set, which ends
# with the process, so the same command resumes a killed run.
nolock: true
rerun-incomplete: true
scheduler: greedy
keep-going: true  # one line of a survey that fails does not stop the others
