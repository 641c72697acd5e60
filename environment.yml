# conda env create -f environment.yml && conda activate ghatlib
# Then `jupyter-book build .` and `pytest` work. The packages are listed in pyproject.toml.
name: ghatlib
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .[dev]
