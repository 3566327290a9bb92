# `make docs` builds this. The home page and the pages under api/ come from docs/site/hooks.py.
site_name: pyoi
site_description: Fast optimal interpolation of weather and ocean observations
site_dir: build/docs
use_directory_urls: false
exclude_docs: /site/
hooks: [docs/site/hooks.py]
watch: [README.md, pyoi]

strict: true
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # so that the pages fetch nothing
  features: [navigation.tabs, navigation.footer, content.code.copy, search.highlight, toc.follow]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      # The anchors that a repository's viewer gives, so that one link serves both.
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_section_style: list
            # The stand-ins for gridpp name parameters that their signatures take as *args.
            docstring_options: {warn_missing_types: false, warn_unknown_params: false}
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Start:
      - Home: index.md
      - installing.md
      - tutorial.md
      - switching.md
      - kriging.md
      - glossary.md
  - Analyses:
      - analysis.md
      - predict.md
      - configuration.md
      - Quality control: checking.md
      - report.md
      - cycling.md
      - cluster.md
  - Kinds of data:
      - ocean.md
      - tracks.md
      - rain.md
      - ensembles.md
  - Files:
      - observations.md
      - formats.md
      - archives.md
      - netcdf-points.md
      - bufr.md
      - backgrounds.md
      - grib.md
      - model-output.md
  - Error statistics:
      - statistics.md
      - correlations.md
      - fitting.md
      - diagnosis.md
      - networks.md
      - stochastic.md
  - Arrays and solvers:
      - interpolator.md
      - gridpp.md
      - pentadiagonal.md
      - poisson.md
  - Method and speed:
      - method.md
      - papers.md
      - bibliography.md
      - performance.md
      - benchmarks.md
      - timing.md
  - Reference:
      - reference.md
      - API:
          - api/pyoi.md
          - api/pyoi.plot.md
          - api/pyoi.studies.md
          - api/pyoi.studies.fitting.md
          - api/pyoi.studies.timing.md
          - api/pyoi.studies.simulation.md
          - api/pyoi.stochastic.md
          - api/pyoi.linalg.md
          - api/pyoi.sphere.md
          - api/pyoi.compat.gridpp.md
          - api/pyoi.compat.pentapy.md
      - contributing.md
      - Licence: licence.md
