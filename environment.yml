# Python and make from conda-forge, with the same pins as `make test`.
name: ffou
channels: [conda-forge]
dependencies:
  - python=3.11
  - make
  - pip
  - pip:
      - -r requirements.lock
      - -e .
