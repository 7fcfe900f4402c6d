#!/usr/bin/env bash
# Lends Slurm's nodes to a tourq cluster until the time is up: sbatch --nodes=8 deploy/slurm.sbatch
# Export TOURQ_DATABASE_URL, TOURQ_BROKER_URL and any TOURQ_BLOB_URL first. See docs/operations.md.
#SBATCH --job-name=tourq
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=1G
#SBATCH --time=04:00:00
# A worker that gets this signal finishes its running tasks and takes no more.
#SBATCH --signal=TERM@120

set -euo pipefail
: "${TOURQ_DATABASE_URL:?must be the URL of a PostgreSQL that the nodes can reach}"
: "${TOURQ_BROKER_URL:?must be the URL of a Redis that the nodes can reach}"

# The nodes share a home folder, so one set of kernels should serve all their processors.
export TOURQ_PORTABLE_KERNELS=1
tourq compile

# It does no harm if another scheduler runs elsewhere.
tourq scheduler &
scheduler=$!
trap 'kill "$scheduler"; wait "$scheduler"' EXIT

# A worker that dies loses no work, so the others go on.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit=0 --wait=0 \
  tourq worker --concurrency="$SLURM_CPUS_PER_TASK"
