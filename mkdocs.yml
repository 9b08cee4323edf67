site_name: taur-gym
site_description: Gymnasium environments for wireless scheduling, scored against a certified optimum, an upper bound or the best known schedule
strict: true
use_directory_urls: false # so that the built pages open from a folder
exclude_docs: "*.py*"
not_in_nav: leaderboard-*.md # long tables, which the leaderboard links to

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # web fonts would need the network
  features: [content.code.copy, navigation.footer, navigation.sections, toc.integrate]

extra_css: [manual.css]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      toc_depth: 2
      slugify: !!python/object/apply:pymdownx.slugs.slugify {kwds: {case: lower}} # as GitHub does

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [., baselines, agents]
          options:
            extensions: [docs/api/hide_internal.py]
            preload_modules: [taur_gym]
            filters: public
            members_order: __all__
            merge_init_into_class: true
            separate_signature: true
            line_length: 80 # of a signature, which ruff wraps
            show_bases: false
            show_labels: false
            show_root_full_path: false
            show_root_toc_entry: false
            show_signature_annotations: true
            show_source: false
            docstring_section_style: list
            docstring_options:
              returns_multiple_items: false # its lines are one text
              returns_named_value: false
              warn_missing_types: false # a task's keywords have none

nav:
  - Home: index.md
  - install.md
  - tutorial.md
  - glossary.md
  - upgrading.md
  - Tasks:
      - environments.md
      - time-sharing.md
      - power-control.md
      - quantized.md
      - max-min.md
      - delayed-feedback.md
      - queued.md
      - deadline.md
      - ofdma.md
      - rate-window.md
      - multicell.md
      - ns3.md
  - Topics:
      - scoring.md
      - own-agent.md
      - Proportional fairness: proportional-fair.md
      - own-task.md
      - training.md
      - generalists.md
      - export.md
      - traces.md
      - sweeps.md
      - leaderboard.md
  - Background:
      - solvers.md
      - Solvers across frames: solvers-coupled.md
      - figures.md
      - performance.md
      - contributing.md
  - Reference:
      - api/environments.md
      - api/taur_gym.md
      - api/taur_baselines.md
      - api/taur_agents.md
      - command-line.md
