site_name: searchlab
strict: true
theme: { name: readthedocs, highlightjs: false }
validation: { omitted_files: warn, anchors: warn }
markdown_extensions: [mkdocs-click]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            extensions: [.ci/examples_as_code.py]
            docstring_options: { warn_unknown_params: false }
nav:
  - Start: [index.md, tutorial.md]
  - Tuning: [tuning.md, from-optuna.md, genetic-search.md, runs.md, cluster.md]
  - Wind: [data.md, getting-weather.md, searching.md, weather.md, fleets.md, models.md, extending.md, look-ahead.md]
  - Operation: [delivery.md, selling.md, operation.md, checks.md, forecasting.md, decisions.md]
  - Reference: [results.md, reference/commands.md, reference/python.md, reference/status.md, upgrading.md, glossary.md, architecture.md]
