# Snakemake finds this through the link `profiles` beside the Snakefile.

# Receipts decide what is out of date (src/pmdp/pipeline/build.py), so Snakemake's records are off.
rerun-triggers: mtime
drop-metadata: true
# Writes are atomic, so a killed job leaves nothing half-written.
ignore-incomplete: true
# The results folder has a lock of its own, which a killed run cannot leave behind.
nolock: true
# The default scheduler starts a solver each time that a job ends.
scheduler: greedy
# A job's reason would list every input. Use --dry-run to see what is out of date.
quiet: reason
