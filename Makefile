PYTHON ?= python3
BIN := .venv/bin
CORE := $(wildcard core_ext/erpscreen_core/*.p[xy][ix] core_ext/erpscreen_core/simd/*.h)

.PHONY: demo test pytest test-slow quick format lint lint-python lint-front-end lint-shell
.PHONY: test-core test-aarch64 test-sanitized benchmark wheels image test-image circuit model messages pictures

demo: .venv/device.stamp
	$(BIN)/erpscreen demo --headless

# Twice the cores, because the browser's tests and the servers' spend much of their time waiting.
WORKERS ?= $(shell echo $$((2 * $$(nproc))))
# Python compiles a module when it is first used, and keeps that. pip would compile all of PyTorch.
unexport PYTHONDONTWRITEBYTECODE
MARKS ?= not slow and not long
test: lint pytest

pytest: .venv/dev.stamp
	$(BIN)/pytest -n $(WORKERS) --dist loadfile --no-loadscope-reorder -m '$(MARKS)' $(TESTS)

test-slow: .venv/dev.stamp
	$(BIN)/pytest -n $(WORKERS) --dist loadfile --no-loadscope-reorder -m slow $(TESTS)

# Before each commit: the linters, and the fast tests of everything from a sample to a stored result.
QUICK := $(addprefix tests/,core analysis/rest analysis/test_behaviour.py analysis/test_preprocessing.py \
	decision findings i18n appliance/records/test_consent.py formats/test_edf.py formats/test_marks.py appliance/visit/steps packaging/test_docs.py)
quick: lint
	$(BIN)/pytest -q -n auto --dist loadfile $(QUICK)

TEMPLATES = $(shell find device training -name '*.html')
STYLES = $(shell find device training -name '*.css')
SCRIPTS = $(sort $(shell find device training -name '*.js'))
SHELL_SCRIPTS = $(shell $(BIN)/shfmt --find deploy .ci)
DENO_FMT := DENO_NO_UPDATE_CHECK=1 $(BIN)/deno fmt --no-config --line-width 100
SHFMT := $(BIN)/shfmt --indent 4 --case-indent

# djangofmt runs twice: first to settle the indents, and then around the tags that were wrapped.
format: .venv/dev.stamp
	$(BIN)/ruff check --quiet --select I --fix .
	$(BIN)/ruff format .
	@$(DENO_FMT) $(SCRIPTS) $(STYLES)
	@$(SHFMT) --write $(SHELL_SCRIPTS)
	@$(BIN)/djangofmt $(TEMPLATES)
	@$(BIN)/python tools/wrap_templates.py $(TEMPLATES)
	@$(BIN)/djangofmt $(TEMPLATES)

lint: lint-python lint-front-end lint-shell

lint-python: .venv/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lint-front-end: .venv/dev.stamp
	@$(BIN)/python tools/wrap_templates.py --check $(TEMPLATES)
	@$(BIN)/djangofmt --check $(TEMPLATES)
	@$(BIN)/djangofmt check $(TEMPLATES)
	@$(DENO_FMT) --check $(SCRIPTS) $(STYLES)
	@$(BIN)/python tools/lint_scripts.py $(SCRIPTS)

lint-shell: .venv/dev.stamp
	$(SHFMT) --diff $(SHELL_SCRIPTS)
	$(BIN)/shellcheck $(SHELL_SCRIPTS)

# They take too long for CI, which checks instead that they have passed on the core as it is.
test-core: test-aarch64 test-sanitized
	git ls-files core_ext setup.py | xargs sha256sum >.ci/tested-core.sha256

test-aarch64: .venv/dev.stamp
	.ci/aarch64

test-sanitized: .venv/dev.stamp
	.ci/sanitized

benchmark: .venv/dev.stamp
	$(BIN)/python -m benchmarks $(ARGS)

# For a 64-bit Pi with this release of its OS. RELEASE= builds for this machine instead.
RELEASE ?= bookworm
wheels:
	deploy/build-wheels.sh dist/wheels $(RELEASE)

# As root. KEYS holds the key that signs updates for the boxes made from this image.
KEYS ?= $(HOME)/.config/erpscreen/update-key
image:
	deploy/image/build.sh dist "$(KEYS)"

# After `make image`: boots that image under QEMU. See docs/development.md.
test-image: .venv/dev.stamp
	ERPSCREEN_UPDATE_KEYS="$(KEYS)" $(BIN)/pytest -v -s $(or $(TESTS),tests/image)

# After changing any sentence: it lists what to translate in device/erpscreen/i18n/.
messages: .venv/dev.stamp
	$(BIN)/python tools/messages.py

pictures: .venv/dev.stamp
	PYTHONPATH=tests $(BIN)/python tools/pictures.py
	$(BIN)/python tools/rhythms_figure.py

circuit: .venv/dev.stamp
	$(BIN)/python hardware/tolerances.py
	$(BIN)/python hardware/schematic.py docs/images/trigger.svg

# COHORTS is ds004504, the healthy cohorts, the ERP study and the table of button presses. TEST is the second
# clinic, whose recordings last 8 s. See docs/training.md.
model: .venv/dev.stamp
	$(if $(COHORTS),,$(error Give the data, as in: make model COHORTS="ds004504 kyiv bissau erp-alzheimers button-presses.csv"))
	$(BIN)/erpscreen-train fit $(COHORTS) --out models/default.bundle --card models/CARD.md \
		$(if $(TEST),--test $(TEST) --test-min-clean-seconds 3)
	sed -i "s/[0-9a-f]\{64\}/$$(sha256sum models/default.bundle | cut -c1-64)/" device/erpscreen/model/pinned.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/device.stamp: pyproject.toml setup.py $(CORE) | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/dev.stamp: pyproject.toml setup.py $(CORE) | $(BIN)/python
	$(BIN)/pip install --quiet --no-compile torch==2.13.0 --editable '.[train,dask,dev]'
	touch $@ .venv/device.stamp
