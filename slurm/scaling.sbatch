#!/bin/bash
# One input on 1, 2, 4, ... ranks, up to the job's --ntasks, or on the rank counts given:
#
#     sbatch slurm/scaling.sbatch input.yaml FOLDER [RANKS ...]
#     python jobs/scaling.py --results FOLDER        # afterwards: the table and the plot
#
# The results are FOLDER/ranks-N.h5.
#
#SBATCH --job-name=fga-mpi-scaling
#SBATCH --ntasks=64
#SBATCH --mem-per-cpu=2G
#SBATCH --time=04:00:00
#SBATCH --exclusive
set -euo pipefail

# Load your modules and activate the environment here, or before sbatch.
read -ra launcher <<<"${FGA_MPI_LAUNCHER:-srun}"

input=${1:?name the input file} folder=${2:?name a folder for the results} counts=("${@:3}")
if (($# == 2)); then
    for ((ranks = 1; ranks <= SLURM_NTASKS; ranks *= 2)); do counts+=("$ranks"); done
fi
mkdir -p -- "$folder"

run() {
    "${launcher[@]}" -n "$1" "${FGA_MPI_PYTHON:-python}" -m fga_mpi "$input" --output="$2"
}

# An untimed run compiles the code.
run "$SLURM_NTASKS" "$folder/warm-up.h5"
rm -- "$folder/warm-up.h5"
for ranks in "${counts[@]}"; do
    run "$ranks" "$folder/ranks-$ranks.h5"
done
