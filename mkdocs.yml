# `make docs` builds the site into site/. It loads nothing from the network, and any warning fails.
site_name: qiskit-qudit-pbc
strict: true
use_directory_urls: false
hooks: [scripts/build_site.py]
extra_css: [assets/site.css]
not_in_nav: /examples/
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: google
            docstring_section_style: list
            extensions: [scripts/manual/docstrings.py]
            filters: ["!^_"]
            inherited_members: true
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_overloads: false
            show_root_heading: true
            show_root_full_path: false
            show_source: false

nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Glossary: glossary.md
  - How to:
      - Import a circuit: importing.md
      - Run on a provider: backends.md
      - Keep and fetch jobs: jobs.md
      - Sweep and optimise: sweeps.md
      - Add noise: noise.md
      - Simulate exactly: simulator.md
      - Use fewer qubits: hybrid.md
      - Use the pass manager: pass-manager.md
  - Background:
      - How it works: how-it-works.md
      - Methods: methods.md
      - Qudits in qubits: encoding.md
      - Magic measures: magic.md
      - The paper: paper.md
      - Benchmarks: benchmarks.md
  - Reference:
      - Gates: gates.md
      - Command line: cli.md
      - Drawing: drawing.md
      - File formats: formats.md
      - Stored data: stored-data.md
      - Limits: limits.md
  - API:
      - All public names: api.md
  - Contributing:
      - Architecture: architecture.md
