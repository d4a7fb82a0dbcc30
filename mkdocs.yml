# The manual as a site that works offline. Build it with: python3 run.py docs
site_name: densexplain
site_description: Attribute a forecast density, and any risk measure of it, to the predictors.
strict: true

nav:
  - Start:
      - index.md
      - tutorial.md
      - gallery.md
  - How to:
      - your-data.md
      - designs.md
      - your-model.md
      - many-rows.md
      - libraries.md
      - paths.md
      - time-series-models.md
      - rounds.md
      - calendar.md
      - forecast-files.md
      - pools.md
      - backtests.md
      - monitoring.md
      - scores.md
      - clusters.md
      - plugins.md
  - Explanations:
      - reading-results.md
      - risk-measures.md
      - dependence.md
      - method.md
      - sampling.md
      - trees.md
      - lsbp.md
      - lsbp-algorithm.md
      - mcmc.md
      - chronos.md
      - replication.md
      - performance.md
  - Reference:
      - models.md
      - report.md
      - figures.md
      - study-file.md
      - command-line.md
      - datasets.md
      - glossary.md
      - API:
          - Overview: api.md
          - api/dx.md
          - api/dx.risk.md
          - api/dx.outcome.md
          - api/dx.evaluate.md
          - api/dx.plot.md
          - api/dx.datasets.md
          - api/dx.testing.md
          - api/dx.toolkit.md
  - Contributing:
      - contributing.md
      - architecture.md

not_in_nav: /source/
exclude_docs: |
  /site/*.py
  __pycache__/

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # web fonts would need the network
  palette:
    primary: indigo
  icon:
    logo: material/chart-bell-curve
  features: [content.code.copy, navigation.footer, navigation.tabs, search.highlight, toc.integrate]

extra:
  homepage: index.html # on disk, the default would list the folder
extra_css: [site/style.css]

markdown_extensions:
  - md_in_html
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The same anchors as a repository's viewer makes.
      slugify: !!python/object/apply:pymdownx.slugs.slugify { kwds: { case: lower } }

plugins:
  - search:
      separator: '[\s\-_.,:=()\[\]"`/]+'
  - offline
  - mkdocstrings:
      handlers:
        python:
          options:
            extensions: [docs/site/docstrings.py]
            docstring_options: { warnings: false }
            docstring_section_style: list
            filters: ["!^_", "!^design$"] # Study.design is for the core's own use
            merge_init_into_class: true
            separate_signature: true
            line_length: 90
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

hooks:
  - docs/site/pages.py
  - docs/site/reference.py
  - docs/site/formulas.py
  - docs/site/search.py
