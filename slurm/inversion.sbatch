#!/bin/bash
# An inversion, or any run longer than the time limit. Further arguments go to the program:
#
#     sbatch slurm/inversion.sbatch input.yaml [-o result.h5] [--set KEY=VALUE]
#
# Near the time limit it stops and requeues itself, at most FGA_MPI_REQUEUES times (20). An inversion
# goes on from its last whole iteration, so the limit must hold one. A run that fails is not requeued.
#
#SBATCH --job-name=fga-mpi-inversion
#SBATCH --ntasks=16
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@300
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# Load your modules and activate the environment here, or before sbatch.
read -ra launcher <<<"${FGA_MPI_LAUNCHER:-srun}"

"${launcher[@]}" "${FGA_MPI_PYTHON:-python}" -m fga_mpi "${1:?name the input file}" "${@:2}" --resume &
run=$! out_of_time=false status=0
trap 'out_of_time=true; kill -USR1 "$run" || true' USR1
# A signal cuts a wait short, so wait until the run is gone, and then for its status.
while kill -0 "$run" 2>/dev/null; do wait "$run" || true; done
wait "$run" || status=$?

# 0 is done, and 2 is bad input.
if $out_of_time && ((status != 0 && status != 2)); then
    if ((${SLURM_RESTART_COUNT:-0} < ${FGA_MPI_REQUEUES:-20})); then
        echo "Out of time: requeuing job $SLURM_JOB_ID."
        scontrol requeue "$SLURM_JOB_ID"
    else
        echo "Out of time, and of requeues. Submit the same command to go on." >&2
    fi
fi
exit "$status"
