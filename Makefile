# The first target that needs .venv creates it, with nothing but python3.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -rfEs --numprocesses 2 --dist worksteal
INSTALL := $(BIN)/pip install --quiet --disable-pip-version-check --editable

# A value is passed on as one quoted word, and the program checks it.
quote = '$(subst ','\'',$(1))'
option = $(if $(2),$(1) $(call quote,$(2)))

.PHONY: derive sheets generated test test-slow lint bench notebooks always

derive: .venv/ready
	@$(BIN)/derive symmetric $(call quote,$(or $(N),5)) \
		$(call option,--discipline,$(DISCIPLINE)) $(call option,--moments,$(MOMENTS))

sheets: .venv/ready
	@$(BIN)/derive sheet $(call quote,$(or $(N),2-8)) $(if $(PDF),--pdf) \
		$(call option,--discipline,$(DISCIPLINE)) $(call option,--moments,$(MOMENTS))

generated: .venv/ready
	$(BIN)/derive symmetric any
	$(BIN)/derive symmetric any --moments 3
	$(BIN)/derive symmetric 1-8
	$(BIN)/derive symmetric 1-5 --moments 3
	$(BIN)/derive sheet 2-8
	$(BIN)/derive formula examples/formulas/two_queues.toml
	$(BIN)/derive formula examples/formulas/rework_loop.toml
	$(BIN)/derive formula examples/formulas/ring_load.toml
	$(BIN)/derive formula examples/formulas/batch_orders.toml

test: .venv/with-dev
	$(PYTEST) -m 'not slow'

test-slow: .venv/with-dev
	$(PYTEST) -m slow

lint: .venv/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/with-bench
	$(BIN)/python -m benchmarks $(ONLY)

notebooks: .venv/with-notebooks
	$(BIN)/jupyter execute $(if $(SAVE),--inplace) notebooks/*.ipynb

# Each target installs only the extras that it needs.
.venv/with-dev: EXTRAS = dev,cluster
.venv/with-%: .venv/ready
	@echo "Installing the extras [$(or $(EXTRAS),$*)] into .venv (once; about a minute)..." >&2
	@$(INSTALL) '.[$(or $(EXTRAS),$*)]'
	@touch $@

.venv/ready: pyproject.toml .venv/interpreter
	@echo "Installing polling-derive and its libraries into .venv (once; about a minute)..." >&2
	@$(INSTALL) .
	@$(BIN)/python -m compileall -q derive
	@touch $@

# A .venv that works is kept, unless PYTHON names another interpreter than the one inside it.
CHOSEN := $(filter-out file,$(origin PYTHON))
IDENTIFY := -c 'import sys; print(sys.base_prefix, sys.version) if sys.version_info >= (3, 11) \
	else sys.exit("Python 3.11 or later is needed, not %d.%d; name one, as in PYTHON=python3.12" \
	% sys.version_info[:2])'

.venv/interpreter: $(if $(CHOSEN),always)
	@inside=$$($(BIN)/python $(IDENTIFY) 2>/dev/null); \
	if [ -n "$(CHOSEN)" ] || [ -z "$$inside" ] || [ ! -x $(BIN)/pip ]; then \
		wanted=$$($(PYTHON) $(IDENTIFY)) || exit 1; \
		if [ "$$wanted" != "$$inside" ] && [ -e .venv/pyvenv.cfg ]; then \
			echo "Replacing .venv, which holds another interpreter than $(PYTHON)..." >&2; \
			$(PYTHON) -m venv --clear .venv || exit 1; \
		elif [ ! -x $(BIN)/pip ]; then \
			echo "Creating .venv with $(PYTHON)..." >&2; \
			$(PYTHON) -m venv .venv || exit 1; \
		fi; \
	fi; \
	test -e $@ || touch $@
