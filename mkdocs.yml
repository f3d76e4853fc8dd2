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
  - Tutorials:
      - Overview: index.md
      - Tutorial: tutorial.md
  - How-to guides:
      - Evolve under a Hamiltonian: dynamics.md
      - Sweep and optimise: sweeps.md
      - Mitigate a chip's noise: mitigation.md
      - Use any dimension: dimensions.md
      - Import a circuit: importing.md
      - Simulate: simulator.md
      - Add noise: noise.md
      - Decode with your own tools: error-model.md
      - Run on a provider: backends.md
      - Keep and fetch jobs: jobs.md
      - Count and write a PBC: magic-count.md
      - Use fewer qubits: hybrid.md
      - Use the pass manager: pass-manager.md
  - Explanation:
      - How it works: how-it-works.md
      - Methods: methods.md
      - Qudits in qubits: encoding.md
      - Blocks and states in qubits: blocks.md
      - Magic measures: magic.md
      - The paper: paper.md
      - Benchmarks: benchmarks.md
      - Architecture: architecture.md
  - Reference:
      - Glossary: glossary.md
      - Gates: gates.md
      - Command line: cli.md
      - Drawing: drawing.md
      - File formats: formats.md
      - Stored data: stored-data.md
      - Limits: limits.md
  - API:
      - All public names: api.md
