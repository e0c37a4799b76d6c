# From the repository's root, with the docs extra:
#     mkdocs build --strict --config-file docs/tools/mkdocs.yml
site_name: askopt
docs_dir: ..
site_dir: ../../build/site
exclude_docs: |
  /tools/*
  !/tools/site.css
use_directory_urls: false  # so that the pages also open as files
hooks: [hooks.py]
extra_css: [tools/site.css]

theme:
  name: material
  font: false  # it would come from the network
  features: [navigation.sections, navigation.footer, content.code.copy]

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [../..]
          options:
            extensions: [signatures.py]
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            merge_init_into_class: true
            separate_signature: true
            show_root_toc_entry: false
            show_source: false
            show_bases: false

nav:
  - Start:
      - Overview: index.md
      - tutorial.md
      - glossary.md
  - Guides:
      - problems.md
      - loop.md
      - programs.md
      - outputs.md
      - changes.md
      - answer.md
      - calibration.md
      - objectives.md
      - noise.md
      - simulators.md
      - clusters.md
      - composing.md
      - extending.md
      - comparing.md
      - integrations.md
  - Reference:
      - reference.md
      - study-toml.md
      - command-line.md
      - algorithms.md
      - operators.md
      - study-file.md
  - Background:
      - benchmarks.md
      - overhead.md
      - reproductions.md
      - papers.md
      - architecture.md
