site_name: bvevans
site_description: Is this travelling wave stable?
use_directory_urls: false  # so that the pages open from the disk, with no server
strict: true
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
exclude_docs: |
  theme/*.py
  __pycache__/

theme:
  name: material
  font: false  # the site loads nothing from elsewhere
  features: [navigation.sections, navigation.footer, content.code.copy]
extra_css: [theme/manual.css]
hooks: [docs/theme/pages.py]

markdown_extensions:
  - def_list
  - tables
  - toc:
      permalink: true
      toc_depth: 3
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}}
  - pymdownx.arithmatex: {generic: true}
  - pymdownx.highlight: {pygments_lang_class: true}
  - pymdownx.superfences

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: null
            extensions: [docs/theme/docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false

nav:
  - Start:
      - Home: index.md
      - install.md
      - tutorial.md
      - gallery.md
      - stablab.md
  - Your wave:
      - waves.md
      - equations.md
      - profiles.md
      - not-found.md
      - files.md
  - Its stability:
      - verdict.md
      - planar.md
      - python.md
      - studies.md
      - parallel.md
  - Other kinds of wave:
      - jumps.md
      - periodic.md
      - radial.md
      - cylinders.md
      - ends.md
  - How it works:
      - accuracy.md
      - methods.md
      - benchmarks.md
  - Look up:
      - cases.md
      - formats.md
      - reference.md
      - architecture.md
