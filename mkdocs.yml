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
  - index.md
  - tutorial.md
  - Finding a model: [data.md, searching.md, fleets.md, weather.md, models.md, extending.md, cluster.md]
  - Using a model: [forecasting.md, operation.md]
  - genetic-search.md
  - Evidence: [results.md, look-ahead.md]
  - Reference: [reference/commands.md, reference/python.md, glossary.md, architecture.md]
