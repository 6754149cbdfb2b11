# From the top of the checkout: conda env create -f envs/environment.yaml
# conda supplies Python, and pip the pinned packages. Paths are relative to this file.
name: crs-imaging
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -c constraints.txt
      - ..
