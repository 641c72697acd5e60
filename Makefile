# Each target makes .venv, or brings it up to date, before it runs. Nothing needs activating.

PYTHON ?= $(shell for python in python3 python3.13 python3.12 python3.11 python; do \
	$$python -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null \
	&& echo $$python && break; done)
NEW_VENV = $(or $(PYTHON),$(error Python 3.11 or later is needed: give its path as PYTHON=...)) -m venv
BIN := .venv/bin
INSTALLED := .venv/.installed
# A Python newer than the pins may have no wheels for them, so it gets the latest versions.
PINS = $$($(BIN)/python -c 'import sys; print("-c constraints.txt" * (sys.version_info < (3, 14)))')
PIP_INSTALL := -m pip install --quiet --disable-pip-version-check
ALL = $(PINS) --editable '.[dev]'
# A file's tests stay on one worker, which makes their shared fits once. The slow files come first.
PYTEST := $(BIN)/pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder

# pyproject.toml holds Macs to older versions of these, or of what they need, so no pin applies there.
NOT_ON_MACS := geopandas|llvmlite|numba|numpy|pyproj
LOWEST := _build/lowest/bin

.PHONY: help install compiled book quick test lint format translations benchmarks lowest wheels constraints clean

help:
	@sed -n 's/^\([a-z]*\):.*## /\1|/p' Makefile | awk -F'|' '{printf "make %-12s %s\n", $$1, $$2}'

install: $(INSTALLED) ## set up .venv, with the ghat command in .venv/bin

$(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(NEW_VENV) .venv
	@# uv is ten times as fast as pip, but does not read pip's settings for a mirror or a proxy.
	$(BIN)/python $(PIP_INSTALL) uv && $(BIN)/uv pip install --quiet --python $(BIN)/python $(ALL) \
		|| $(BIN)/python $(PIP_INSTALL) --no-compile $(ALL)
	@# pip would compile on one core, and the packages' own tests too. Some files are not Python 3.
	-$(BIN)/python -m compileall -qq -j 0 -x '/tests/' .venv/lib
	touch $@

compiled: install
	$(BIN)/python -m compileall -q ghatlib
	$(BIN)/python tests/precompile.py

book: compiled ## run every chapter and build the site in _build/html
	rm -rf _build
	$(BIN)/jupyter-book build . --warningiserror --nitpick --keep-going

quick: compiled ## run the library's tests, less the slow ones, in two or three minutes
	$(PYTEST) --ignore tests/book -m "not slow" $(PYTEST_ARGS)

test: compiled ## run the tests, the papers' four sections under nbval, and the browser check
	-$(BIN)/python tests/book/browser.py || $(BIN)/playwright install --no-shell chromium
	$(PYTEST) $(PYTEST_ARGS)

lint: install ## check style, in the chapters too, and the library's types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python book/_ext/lint_pages.py
	$(BIN)/mypy

format: install ## format the code, in the chapters too
	$(BIN)/ruff format .
	$(BIN)/python book/_ext/lint_pages.py --fix

translations: install ## add new messages to the French catalogue, and drop those no longer used
	$(BIN)/python tests/translations.py

benchmarks: install ## measure accuracy, speed and memory, into benchmarks/output
	$(BIN)/python $(PIP_INSTALL) $(PINS) --editable '.[benchmarks]'
	$(BIN)/python $(PIP_INSTALL) $(PINS) --only-binary :all: heyoka || echo "Going on without heyoka."
	failed=; for script in $$(grep -l '^if __name__' benchmarks/*.py); do \
		result=benchmarks/output/$$(basename $$script .py).txt; echo $$script; \
		$(BIN)/python $$script > $$result || failed="$$failed $$script"; cat $$result; done; \
	test -z "$$failed" || { echo "Failed, or missed a tolerance:$$failed"; exit 1; }

lowest: ## run the quick tests on the lowest versions that pyproject.toml allows; use Python 3.11
	rm -rf _build/lowest
	$(NEW_VENV) _build/lowest
	$(LOWEST)/python $(PIP_INSTALL) uv
	$(LOWEST)/uv pip install --quiet --python $(LOWEST)/python --resolution lowest-direct \
		--editable '.[book,cluster]'
	$(LOWEST)/uv pip install --quiet --python $(LOWEST)/python --editable '.[dev]'
	$(LOWEST)/pytest --ignore tests/book -m "not slow" $(PYTEST_ARGS)

wheels: install ## check that Windows, macOS and Linux are given versions that have wheels
	$(BIN)/python tests/wheels.py

constraints: ## pin the newest versions that work together; use Python 3.11, the oldest we support
	rm -rf _build/pins
	$(NEW_VENV) _build/pins
	_build/pins/bin/python $(PIP_INSTALL) --editable '.[dev]'
	echo '# Made by `make constraints`.' > _build/pins/list
	_build/pins/bin/python -m pip freeze --exclude-editable \
		| sed -E 's/^($(NOT_ON_MACS))==.*/&; sys_platform != "darwin"/' >> _build/pins/list
	mv _build/pins/list constraints.txt
	rm -rf _build/pins

clean: ## remove the site and the caches, but not .venv or any results
	rm -rf _build dist .hypothesis .mypy_cache .pytest_cache .ruff_cache
	find . -name .venv -prune -o -name __pycache__ -prune -exec rm -rf {} +
