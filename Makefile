PYTHON ?= python3
BIN := .venv/bin
SHELL_SCRIPTS = path.sh .ci/run .ci/try-wheel $(shell find local egs kaldi_noisecomp -name '*.sh' -type f -not -path '*/s5/*/*/*' -not -path '*/s5/exp/*')
# A plain `pip install` puts a copy of the package here, and releases up to 0.3.0 leave compiled
# code behind in it. Either would hide the checkout.
INSTALLED_COPY = $(wildcard .venv/lib/python*/site-packages/kaldi_noisecomp)

.PHONY: reinstall install demo test quick lint accuracy accuracy-table development-sets benchmark

install: .venv/installed

demo: .venv/installed
	$(BIN)/kaldi-noisecomp demo exp/demo

test: .venv/installed-dev
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal

quick: .venv/installed-dev
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 --dist=worksteal -m quick

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/shellcheck --external-sources $(SHELL_SCRIPTS)

accuracy: .venv/installed
	$(BIN)/python -m accuracy check $(OPTIONS)

accuracy-table: .venv/installed
	$(BIN)/python -m accuracy rewrite $(OPTIONS)

development-sets: .venv/installed
	$(BIN)/python -m accuracy development-sets $(OPTIONS)

benchmark: .venv/installed
	$(BIN)/python benchmarks/run.py $(OPTIONS)

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml $(if $(INSTALLED_COPY),reinstall) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[denoise]'
	rm -rf $(INSTALLED_COPY)
	touch $@

.venv/installed-dev: pyproject.toml $(if $(INSTALLED_COPY),reinstall) | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[dev]'
	rm -rf $(INSTALLED_COPY)
	touch $@ .venv/installed
