# Everything compiled comes ready from conda-forge, PyBullet above all. See docs/install.md.
name: swarmtwin
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.13
  - pip
  - pybullet
  - h5py>=3.11
  - matplotlib-base>=3.9
  - numba>=0.62
  - numpy>=2
  - pillow>=10.1
  - scipy>=1.13
