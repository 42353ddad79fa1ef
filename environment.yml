# For Binder, and for conda users: conda env create, from this folder.
name: epilib
channels:
  - conda-forge
dependencies:
  - python=3.13  # Binder reads only "=", and would otherwise start from an older Python
  - beautifulsoup4>=4.12
  - ipykernel>=6.17.1
  - ipython>=7.34
  - ipywidgets>=7.7.1
  - jupyter_client>=7.4.9
  - jupyterlab>=4.2
  - latex2mathml>=3.77
  - llvmlite>=0.44
  - matplotlib>=3.10
  - nbclient>=0.10
  - nbconvert>=7.16.6
  - nbformat>=5.10
  - nbval>=0.11
  - networkx>=3.4
  - numba>=0.61
  - numpy>=2.0
  - pandas>=2.2
  - papermill>=2.6
  - pillow>=10
  - pooch>=1.8
  - psutil>=5.9
  - pygments>=2.17
  - python-calamine>=0.3
  - scipy>=1.14
  - seaborn>=0.13
  - tqdm>=4.66
  - traitlets>=5.7.1
  - pip
  - pip:
      - --editable .
