# The first target that needs .venv creates it, with nothing but python3.
PYTHON ?= python3
BIN := .venv/bin

# A value is passed on as one quoted word, and the program checks it.
quote = '$(subst ','\'',$(1))'
option = $(if $(2),$(1) $(call quote,$(2)))

.PHONY: derive sheets generated test lint bench notebooks

derive: .venv/ready
	@$(BIN)/derive symmetric $(call quote,$(or $(N),5)) \
		$(call option,--discipline,$(DISCIPLINE)) $(call option,--moments,$(MOMENTS))

sheets: .venv/ready
	@$(BIN)/derive sheet $(call quote,$(or $(N),2-8)) $(if $(PDF),--pdf) \
		$(call option,--discipline,$(DISCIPLINE)) $(call option,--moments,$(MOMENTS))

generated: .venv/ready
	$(BIN)/derive symmetric 1-8
	$(BIN)/derive symmetric 1-5 --moments 3
	$(BIN)/derive sheet 2-8
	$(BIN)/derive formula examples/formulas/two_queues.toml
	$(BIN)/derive formula examples/formulas/rework_loop.toml
	$(BIN)/derive formula examples/formulas/ring_load.toml

test: .venv/ready
	$(BIN)/pytest -q --numprocesses 2 --dist worksteal

lint: .venv/ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/with-bench
	$(BIN)/python -m benchmarks $(ONLY)

notebooks: .venv/with-notebooks
	$(BIN)/jupyter execute $(if $(SAVE),--inplace) notebooks/*.ipynb

.venv/with-%: .venv/ready
	$(BIN)/pip install --quiet --editable '.[$*]'
	@touch $@

.venv/ready: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[dev,cluster]'
	@touch $@
