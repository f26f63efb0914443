#!/bin/bash
# Join the parts that events.sbatch wrote. It fails if one is missing.
#
#     sbatch slurm/merge.sbatch RESULT PARTS
#
#SBATCH --job-name=fga-mpi-merge
#SBATCH --ntasks=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=00:30:00
set -euo pipefail

# Load your modules and activate the environment here, or before sbatch.
result=${1:?name the result} files=()
for part in $(seq -- "${2:?give the number of parts}"); do files+=("$result.parts/$part.h5"); done
"${FGA_MPI_PYTHON:-python}" -m fga_mpi merge --output="$result" -- "${files[@]}"
