# Python from conda-forge, and the chapters' packages with the same pins as `run.py`.
name: ffou
channels: [conda-forge]
dependencies:
  - python=3.11
  - make # optional: the Makefile forwards to run.py
  - pip
  - pip:
      - -r lab.lock
      - -e .
