PYTHON ?= python3
SECONDS = 30
SEED = 0
BIN := .venv/bin
READY := .venv/.ready
VALIDATOR := gltf-validator@2.0.0-dev.3.10
APT := $(if $(filter 0,$(shell id -u)),,sudo) apt-get

.PHONY: setup demo test lint bench interop installed manual gallery surface fuzz clean

setup: $(READY)

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[all,dev]"
	touch $@

demo: setup
	$(BIN)/kinograph run repair --out build/demo

test: setup
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[bench]"
	$(BIN)/python tests/benchmarks/run.py

interop: setup
	command -v blender || { $(APT) update && $(APT) install --yes blender python3-numpy; }
	command -v npm || { $(APT) update && $(APT) install --yes npm; }
	npm install --prefix build/interop --no-save --no-audit --no-fund --ignore-scripts $(VALIDATOR)
	$(BIN)/python tests/interop/run.py

installed: setup
	$(BIN)/python tests/installed/run.py $(PYTHON) $(INSTALL)

manual: setup
	KINOGRAPH_WHOLE_MANUAL=1 $(BIN)/python -m pytest --numprocesses 2 tests/manual

gallery: setup
	$(BIN)/python tests/manual/gallery.py

surface: setup
	$(BIN)/kinograph nodes --markdown > docs/nodes.md
	cd tests && ../$(BIN)/python -m support.surface

fuzz: setup
	$(BIN)/python tests/fuzz/run.py $(SECONDS) $(PARSERS) --seed $(SEED)

clean:
	rm -rf build .venv
