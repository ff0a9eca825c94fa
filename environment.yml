# Also read by Binder. A test keeps these in step with pyproject.toml.
name: ppwidgets
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - anywidget>=0.9
  - contourpy>=1.2
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jupyterlab>=4.7
  - matplotlib-base>=3.8
  - numpy>=1.26.4
  - scipy>=1.17
  - sympy>=1.12
  - voila>=0.5.13,<0.6
  - pip
  - pip:
      - -e .
