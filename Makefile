# Each target builds what it needs in .venv, MPI included.
PYTHON ?= python3
BIN := .venv/bin

# The ranks are all on this machine, and need not listen on the network.
export UCX_TLS ?= self,sm

.PHONY: demo test lint benchmarks clean

demo: .venv/plots.installed
	mkdir -p out
	$(BIN)/mpirun -n 2 $(BIN)/python -m fga_mpi inputs/homogeneous.yaml -o out/homogeneous.h5
	$(BIN)/python jobs/demo.py out/homogeneous.h5

test: .venv/test.installed
	$(BIN)/python -m pytest $(ARGS)

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: .venv/benchmarks.installed
	$(BIN)/python jobs/benchmarks.py $(ARGS)

clean:
	rm -rf .venv build dist out *.egg-info

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/%.installed: setup.cfg | $(BIN)/pip
	$(BIN)/python -m pip install --disable-pip-version-check --quiet --editable '.[mpich,$*]'
	touch $@
