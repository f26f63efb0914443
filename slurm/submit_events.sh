#!/bin/bash
# Submit the events of one input as an array of PARTS jobs, and a merge that runs once all have succeeded.
#
#     slurm/submit_events.sh input.yaml RESULT PARTS [options of sbatch for the array]
#
# SBATCH_ACCOUNT and SBATCH_PARTITION reach both jobs.
set -euo pipefail

if (($# < 3)) || [[ ! $3 =~ ^[1-9][0-9]*$ ]]; then
    echo "usage: $0 INPUT RESULT PARTS [sbatch options], with PARTS from 1 to the number of events" >&2
    exit 2
fi
here=$(dirname -- "$0")

array=$(sbatch --parsable --array="1-$3" "${@:4}" "$here/events.sbatch" "$1" "$2" "$3")
array=${array%%;*}
merge=$(sbatch --parsable --dependency="afterok:$array" --kill-on-invalid-dep=yes "$here/merge.sbatch" "$2" "$3")
echo "Submitted array $array and merge ${merge%%;*}"
