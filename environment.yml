# Also read by Binder. A test keeps these in step with pyproject.toml.
name: ppwidgets
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - anywidget>=0.9
  - contourpy>=1.3
  - ipykernel>=6.29
  - ipywidgets>=8.1
  - jupyterlab>=4.7
  - matplotlib-base>=3.9
  - numpy>=2.1
  - scipy>=1.17
  - sympy>=1.13
  - voila>=0.5.13,<0.6
  - pip
  - pip:
      - -e .
