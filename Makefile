PYTHON ?= python3
DEV := .venv/bin
DEMO := .venv-demo/bin
LOWEST := .venv-lowest/bin
PYTEST := -m pytest -n 2 --dist loadgroup --no-loadscope-reorder
# What the tests need of the system. .ci/install knows the packages.
NEEDS := postgresql pgbouncer mariadb maven chromium compose
# Or each process that a test starts would compile the whole package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: test quick lowest image matrix soak fuzz inventories lint demo bench servers environment

test: servers
	$(DEV)/python $(PYTEST) $(ARGS)

quick: environment
	$(DEV)/python $(PYTEST) --quick $(ARGS)

lowest: .venv-lowest/installed
	$(LOWEST)/python $(PYTEST) --quick $(ARGS)

image: environment
	@.ci/install debootstrap
	$(DEV)/python -m tests.image

matrix: servers
	$(DEV)/python $(PYTEST) --matrix $(ARGS)

soak: servers
	$(DEV)/python -m tests.soak $(ARGS)

fuzz: environment
	$(DEV)/python -m tests.fuzz $(ARGS)

inventories: servers
	@.ci/install $(if $(NEEDS),redis)
	TECC_TEST_INVENTORIES=1 NETBOX_DEMO=$(NETBOX_DEMO) RECORD=$(RECORD) $(DEV)/python -m pytest tests/inventory/live $(ARGS)

lint: environment
	$(DEV)/ruff check
	$(DEV)/ruff format --check
	$(DEV)/mypy
	$(DEV)/lint-imports

demo: .venv-demo/installed
	rm -rf .demo
	mkdir .demo
	$(DEMO)/tecc import examples/backbone.json .demo/network.db
	$(DEMO)/tecc refresh .demo/network.db
	@# The example breaks its policy on purpose, so exit code 1 is the expected verdict.
	$(DEMO)/tecc audit .demo/network.db --policy examples/policy.toml --html .demo/audit.html || [ $$? -eq 1 ]
	$(DEMO)/tecc suggest .demo/network.db --policy examples/policy.toml

bench: servers
	$(DEV)/python -m benchmarks $(ARGS)

servers: environment
	@.ci/install $(NEEDS)
	@$(if $(NEEDS),$(DEV)/python -m tests.servers --fetch)

environment: .venv/installed

.venv/installed: EXTRAS := [dev]
.venv-lowest/installed: EXTRAS := [test]
.venv-lowest/installed: PINS = $$($(PYTHON) .ci/lowest-versions)
.venv/installed .venv-demo/installed .venv-lowest/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("tecc_db needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	@PYTHON=$(PYTHON) .ci/install venv
	$(PYTHON) -m venv $(@D)
	@echo '*' > $(@D)/.gitignore
	pins=$(PINS) && $(@D)/bin/python -m pip install --quiet --editable '.$(EXTRAS)' $$pins
	@touch $@
