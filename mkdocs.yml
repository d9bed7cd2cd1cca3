site_name: bayespred
theme:
  name: readthedocs
  highlightjs: false
validation:
  anchors: warn
  omitted_files: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            merge_init_into_class: true
            filters: ["!^_"]
            docstring_options:
              warn_missing_types: false
nav:
  - Getting started: index.md
  - Choosing:
      - Which interval: intervals.md
      - Which method: choosing.md
      - Priors: priors.md
      - Backends: backends.md
  - Problems:
      - Lifetimes and fleets: lifetimes.md
      - Families: families.md
      - Richer populations: populations.md
      - Regression: regression.md
      - Limits for groups: limits.md
      - Counts: counts.md
      - Recurrent events: recurrent.md
      - Warranty: warranty.md
      - Distribution-free: distribution-free.md
      - Time series: time-series.md
      - Dependent data: dependent-data.md
      - Your own model: own-models.md
  - Working:
      - Data layouts: data.md
      - Command line: command-line.md
      - Reports and plots: reports.md
      - Coverage studies: studies.md
      - From other libraries: migrating.md
  - Evidence:
      - Coverage: coverage.md
      - Real data: real-data.md
      - Performance: performance.md
  - Reference:
      - API: api.md
      - From the papers: papers.md
      - Architecture: architecture.md
