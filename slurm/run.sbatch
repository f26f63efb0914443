#!/bin/bash
# One run. Further arguments go to the program:
#
#     sbatch slurm/run.sbatch input.yaml [-o result.h5] [--set KEY=VALUE]
#
# Near the time limit it saves a checkpoint and stops. The same command goes on from there.
#
#SBATCH --job-name=fga-mpi
#SBATCH --ntasks=64
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@180
#SBATCH --open-mode=append
set -euo pipefail

# Load your modules and activate the environment here, or before sbatch.
read -ra launcher <<<"${FGA_MPI_LAUNCHER:-srun}"

"${launcher[@]}" "${FGA_MPI_PYTHON:-python}" -m fga_mpi "${1:?name the input file}" "${@:2}" --resume &
run=$!
# SLURM's own signal would miss ranks that mpirun started. The launcher passes this one on.
trap 'kill -USR1 "$run"' USR1
# A signal cuts a wait short, so wait until the run is gone, and then for its status.
while kill -0 "$run" 2>/dev/null; do wait "$run" || true; done
wait "$run"
