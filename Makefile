PYTHON ?= python3
BIN := .venv/bin

# Providers pin different releases of Qiskit, so each is tested in an environment of its own.
ENVS := .provider-envs
REAL := tests/real_providers
PROVIDERS ?= $(basename $(notdir $(wildcard $(REAL)/requirements/*.txt)))
# Left out at the lowest versions: slow circuits, and a gate count for p = 7 that needs the better
# synthesis of a later Qiskit.
LOWEST_TESTS := $(addprefix tests/,compiler encoding methods results synthesis) \
	$(addprefix tests/backends/test_,aer.py emulator.py job_files.py providers.py) \
	tests/mitigation/test_variants.py -k "not reed_muller" \
	--deselect "tests/synthesis/test_local.py::test_generic_matrices[7"

.PHONY: demo test test-slow test-providers lint docs manual bench clean
.SECONDARY:

demo: .venv/.has-base
	$(BIN)/qudit-pbc resources examples/reed_muller_3.qudit
	$(BIN)/qudit-pbc run examples/reed_muller_3.qudit --method ancilla --seed 1 --compare

test: .venv/.has-test
	$(BIN)/python -m pytest -q -n 2 -m "not slow"

test-slow: .venv/.has-test
	$(BIN)/python -m pytest -q -n 2 -m slow

test-providers: $(addprefix test-provider-,$(PROVIDERS))

test-provider-%: $(ENVS)/%/.ready
	$(ENVS)/$*/bin/python -m pytest -q $(REAL)/test_$*.py $(if $(filter lowest,$*),$(LOWEST_TESTS))

lint: .venv/.has-test .venv/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.has-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build

# Rewrites what is generated in docs/, apart from the benchmarks' tables and plots.
manual: .venv/.has-docs
	$(BIN)/python scripts/write_gate_reference.py
	$(BIN)/python scripts/draw_manual_pictures.py
	$(BIN)/python scripts/manual/notebook.py docs/tutorial.ipynb

bench: .venv/.has-bench $(ENVS)/jax/bin/python
	QUDIT_PBC_JAX_PYTHON=$(abspath $(ENVS)/jax/bin/python) $(BIN)/python benchmarks/run_all.py

clean:
	rm -rf .venv $(ENVS) build dist site *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(if $(filter base,$*),,[$*])"
	@touch $@

# uv fills an environment in seconds, and the environments share its files on disk.
$(ENVS)/uv/bin/uv:
	$(PYTHON) -m venv $(ENVS)/uv
	$(ENVS)/uv/bin/python -m pip install --quiet --disable-pip-version-check uv

# A peer of the simulator, with the CPU build of JAX.
$(ENVS)/jax/bin/python: | $(ENVS)/uv/bin/uv
	$(ENVS)/uv/bin/uv venv --quiet --clear --python $(ENVS)/uv/bin/python $(ENVS)/jax
	$(ENVS)/uv/bin/uv pip install --quiet --python $(ENVS)/jax tensorcircuit-ng jax cotengra

$(ENVS)/%/.ready: $(REAL)/requirements/%.txt pyproject.toml | $(ENVS)/uv/bin/uv
	$(ENVS)/uv/bin/uv venv --quiet --clear --python $(ENVS)/uv/bin/python $(@D)
	$(ENVS)/uv/bin/uv pip install --quiet --python $(@D) --editable . pytest --requirements $<
	@touch $@
