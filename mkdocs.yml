# `make docs` gathers the pages in docs_dir.
site_name: gibbsdep
docs_dir: build/manual
site_dir: build/site
use_directory_urls: false
theme: {name: readthedocs, highlightjs: false}
validation: {anchors: warn, unrecognized_links: warn, absolute_links: warn, omitted_files: warn}
nav:
  - README.md
  - docs/tutorial.md
  - docs/glossary.md
  - How to:
      - docs/how-to/parse-a-corpus.md
      - docs/how-to/count-a-construction.md
      - docs/how-to/analyse-in-pandas.md
      - docs/how-to/build-a-treebank.md
      - docs/how-to/check-a-treebank.md
      - docs/how-to/run-a-server.md
      - docs/how-to/reproduce-a-paper.md
  - Reference:
      - docs/reference/commands.md
      - docs/reference/python.md
      - docs/reference/recipes.md
      - docs/reference/settings.md
      - docs/reference/files.md
      - docs/reference/tables.md
      - docs/reference/requests.md
      - docs/reference/corpus-runs.md
      - docs/reference/probabilities.md
      - docs/reference/page.md
      - docs/reference/server.md
      - docs/reference/evaluation.md
      - docs/reference/decoders.md
      - docs/reference/other-tools.md
  - Method:
      - docs/method/model.md
      - docs/method/tokenising.md
      - docs/method/tagging.md
      - docs/method/networks.md
      - docs/method/benchmarks.md
      - docs/method/papers.md
  - CHANGELOG.md
  - Development:
      - CONTRIBUTING.md
      - docs/method/architecture.md
      - experiments/README.md
not_in_nav: /experiments/*/README.md
