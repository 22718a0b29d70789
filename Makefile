# `make demo` and `make test` each set up what they need in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
UV := $(BIN)/uv
INSTALL := $(UV) pip install --quiet --python $(BIN)/python --compile-bytecode \
	--constraints requirements.txt --editable

.PHONY: airflow demo docs test test-quick fuzz lint install keys notices pins sample pango

demo: install
	$(BIN)/riskcore demo

test: $(VENV)/developer pango
	$(BIN)/pytest --numprocesses 2 --dist loadfile

test-quick: $(VENV)/developer pango
	$(BIN)/pytest --numprocesses 2 --dist loadfile -m "not server and not slow"

fuzz: $(VENV)/developer
	FUZZ_RUNS=$(or $(RUNS),20000) $(BIN)/pytest --numprocesses 2 tests/fuzz

airflow: $(VENV)/developer pango
	$(BIN)/python scripts/local_airflow.py $(PORT)

lint: $(VENV)/developer
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/deptry riskcore dags

docs: $(VENV)/developer
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs site

keys: $(VENV)/developer
	$(BIN)/python scripts/list_keys.py

notices: $(VENV)/developer
	$(BIN)/python scripts/list_notices.py

install: $(VENV)/user pango

pins: $(UV)
	$(UV) pip compile pyproject.toml --all-extras --group dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.txt

sample: install
	rm -rf $(VENV)/sample
	$(BIN)/riskcore demo --folder $(VENV)/sample --archive $(VENV)/sample/reports --months 6
	cp $(VENV)/sample/reports/demo/2025-12/r1/report.pdf reports/sample.pdf
	pdftoppm -r 80 -l 1 -singlefile -png reports/sample.pdf reports/sample

pango: $(UV)
	@$(BIN)/python scripts/pango.py

$(UV):
	$(PYTHON) scripts/environment.py $(VENV)

$(VENV)/user: pyproject.toml requirements.txt | $(UV)
	$(INSTALL) .
	@$(BIN)/python -m compileall -q riskcore
	@touch $@

$(VENV)/developer: pyproject.toml requirements.txt | $(UV)
	$(INSTALL) ".[celery,mysql,postgres,s3]" --group dev
	@$(BIN)/python -m compileall -q riskcore
	@touch $@

# Tests the lowest version of each dependency that pyproject.toml allows. The test tools, which
# have no floors, come after it: they are installed around what is there.
LOWEST := $(VENV)/lowest
LOWEST_TESTS ?= tests/config tests/cli/test_init.py tests/cli/test_models.py tests/test_storage.py \
	tests/archive/test_signing.py tests/archive/web/test_app.py tests/data/test_formats.py

.PHONY: test-lowest
test-lowest: $(UV)
	$(UV) venv --quiet --clear --python $(BIN)/python $(LOWEST)
	$(UV) pip compile pyproject.toml --extra mysql --extra postgres --extra s3 --quiet \
		--python $(LOWEST)/bin/python --resolution lowest-direct --output-file $(LOWEST)/pins.txt
	$(UV) pip install --quiet --python $(LOWEST)/bin/python --constraints $(LOWEST)/pins.txt \
		--editable ".[mysql,postgres,s3]" --group dev
	$(LOWEST)/bin/pytest $(LOWEST_TESTS)
