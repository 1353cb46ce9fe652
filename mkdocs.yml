# Read by Zensical. `make docs` first gathers the pages, with docs/_site/pages.py.
docs_dir: build/pages
site_name: edgero
site_description: Exact robust edge service placement and sizing, swept over parameter grids
use_directory_urls: false  # so that site/index.html also opens straight from the disk
strict: true
validation:
  unrecognized_links: warn
  anchors: warn

theme:
  variant: classic
  font: false  # the default fonts are remote
  features: [content.code.copy, navigation.footer, navigation.sections]
  palette:
    primary: blue grey
extra_css: [manual.css]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_signature_annotations: true
            show_source: false

markdown_extensions:
  - pymdownx.arithmatex:
      generic: true
  - docs._site.equations:MathML
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 3

nav:
  - Home: index.md
  - Tutorials:
      - From exports to a plan: tutorials/planner.md
      - Compare your own method: tutorials/researcher.md
  - How to:
      - Use Python: python.md
      - Question a plan: planning.md
      - Run sweeps: sweeps.md
      - Run on a cluster: clusters.md
      - Analyse results: analysis.md
  - Reference:
      - Specs and parameters: spec.md
      - Inputs: inputs.md
      - Reading files: reading.md
      - Results: results.md
      - Python API: api.md
  - Explanation:
      - The model: model.md
      - Beyond the paper: extensions.md
      - The algorithm: algorithm.md
      - Performance: performance.md
      - Reproducing the paper: reproduction.md
      - Backtest: backtest.md
      - Glossary: glossary.md
  - Contributing: contributing.md
