#!/bin/bash
# An array in which task K runs the K-th of PARTS runs of events, into RESULT.parts/K.h5. submit_events.sh submits
# it with its merge. By hand, as when parts 3 and 7 ran out of time and are to go on:
#
#     sbatch --array=3,7 slurm/events.sbatch input.yaml RESULT PARTS [--set KEY=VALUE]
#
#SBATCH --job-name=fga-mpi-events
#SBATCH --ntasks=8
#SBATCH --mem-per-cpu=2G
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@180
#SBATCH --open-mode=append
set -euo pipefail

# Load your modules and activate the environment here, or before sbatch.
read -ra launcher <<<"${FGA_MPI_LAUNCHER:-srun}"

input=${1:?name the input file} folder=${2:?name the result}.parts parts=${3:?give the number of parts}
part=${SLURM_ARRAY_TASK_ID:?submit this with --array}
mkdir -p -- "$folder"

"${launcher[@]}" "${FGA_MPI_PYTHON:-python}" -m fga_mpi "$input" "${@:4}" --resume \
    --output="$folder/$part.h5" --set "select.part=$part" --set "select.of=$parts" &
run=$!
trap 'kill -USR1 "$run"' USR1
# A signal cuts a wait short, so wait until the run is gone, and then for its status.
while kill -0 "$run" 2>/dev/null; do wait "$run" || true; done
wait "$run"
