site_name: pyomo_fleet
site_dir: build/site
use_directory_urls: false  # so that the site opens from a folder
exclude_docs: |
  *.py
  __pycache__/
extra_css: [site.css]
hooks: [docs/site_hooks.py]
not_in_nav: source/**

theme:
  name: readthedocs
  highlightjs: false  # it would need the network
  navigation_depth: 2

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.superfences
  - pymdownx.highlight: {noclasses: true}
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            separate_signature: true
            filters: ["!^_"]

nav:
  - Home: index.md
  - Tutorials:
      - From an export to a plan: tutorial_export.md
      - Replace or upgrade: tutorial_upgrades.md
      - From your own model to a proved answer: tutorial_pyomo.md
      - Plan with a trained network: tutorial_network.md
  - Guides:
      - The first run: first_run.md
      - Costs from your own records: records.md
      - Problem files and the command: files.md
      - The fleet model: model.md
      - Upgrades: upgrades.md
      - Explaining a plan: explaining.md
      - Planning under uncertainty: uncertainty.md
      - ste_adam in Pyomo: pyomo.md
      - Solving again: persistent.md
      - Networks and other functions: functions.md
      - Contributing: contributing.md
  - Reference:
      - Settings, tables and columns: reference.md
      - Inventories: inventories.md
      - How cells are read: reading.md
      - The report: report.md
      - The plan: plan.md
      - The Python interface: api.md
      - The cases: cases.md
      - Glossary: glossary.md
  - Explanation:
      - The formulation: formulation.md
      - How ste_adam works: solver.md
      - The descent, and nonlinear models: descent.md
      - Benchmarks: benchmarks.md
