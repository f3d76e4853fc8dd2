"""The packages to ship. Everything else about the build is in pyproject.toml.

A search in pyproject.toml cannot add `transpile/`, which is installed under another name.
"""

from setuptools import find_packages, setup

setup(packages=[*find_packages(include=["qiskit_qudit_pbc*"]), "qiskit_qudit_pbc.transpile"])
