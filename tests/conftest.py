import os

import pytest

# Tests run side by side, and are too small to gain from threads.
for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ.setdefault(name, "1")


@pytest.fixture(autouse=True)
def job_folder(tmp_path_factory, monkeypatch):
    """Keeps job files out of the home folder."""
    folder = tmp_path_factory.mktemp("jobs")
    monkeypatch.setenv("QUDIT_PBC_JOB_DIR", str(folder))
    return folder


@pytest.fixture
def little_memory(monkeypatch):
    monkeypatch.setattr("qiskit_qudit_pbc.limits.available_memory", lambda: 1 << 28)
