PYTHON ?= python3
BIN := .venv/bin
LOWEST := build/lowest

.PHONY: neural demo test test-slow lint docs tables lowest

demo: .venv/installed
	$(BIN)/gibbsdep demo

test: lint
	$(BIN)/pytest -q -n 2 -m "not slow"

# The manual's examples, the experiments, the papers' recipes, ILP, Dask, the browser, spaCy and the networks.
test-slow: .venv/installed-test
	$(BIN)/pytest -q -n 2 -m slow

lint: .venv/installed-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# Adds PyTorch and Transformers, without which the tests that train a network are skipped. The tested release is named,
# so that pip can take a CPU build that it has at hand, rather than the newest with gigabytes of CUDA.
neural: .venv/installed
	$(BIN)/pip install -q torch==2.13.0
	$(BIN)/pip install -q -e ".[neural,transformer]"

# Writes the generated reference, and builds the site in build/site. A broken link fails it.
# The pages link to one another across the clone, so they are gathered under their own paths.
docs: .venv/installed
	$(BIN)/pip install -q -e ".[docs]"
	COLUMNS=80 $(BIN)/python -m scripts.reference
	rm -rf build/manual && mkdir -p build/manual
	tar cf - *.md docs experiments/README.md experiments/*/README.md gibbsdep/decoding/constraints/ud.toml | tar xf - -C build/manual
	$(BIN)/mkdocs build --strict

# Fills the tables of the docs from the saved results, without measuring.
tables: .venv/installed-test
	$(BIN)/python -m experiments.results

# Installs the lowest version that pyproject.toml allows of each dependency, and uses them all.
lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest_versions.py > $(LOWEST)/versions.txt
	$(LOWEST)/bin/pip install -q -c $(LOWEST)/versions.txt .
	cd $(LOWEST) && bin/gibbsdep demo --out demo
	cd $(LOWEST)/demo && ../bin/gibbsdep parse sample.model sample-test.conllu --decoder ilp-flow --confidence -o ilp.conllu
	cd $(LOWEST)/demo && ../bin/gibbsdep eval sample-test.conllu ilp.conllu
	$(LOWEST)/bin/python -I -c "import labeler; labeler.RevisionClassifier().fit([[1, 0], [0, 1]], [0, 1])"

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/installed-test: .venv/installed
	$(BIN)/pip install -q -e ".[test]"
	touch $@
