# With pre-commit installed, `pre-commit install` runs these before each commit.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: ruff check --force-exclude --fix
        language: python
        additional_dependencies: &ruff [ruff==0.17.8] # as in pyproject.toml
        types: [python]
        require_serial: true
      - id: ruff-format
        name: ruff format
        entry: ruff format --force-exclude
        language: python
        additional_dependencies: *ruff
        types_or: [python, markdown]
        require_serial: true
