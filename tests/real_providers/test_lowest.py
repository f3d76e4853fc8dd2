"""The environment with our lowest versions. `make` runs ordinary tests in it too."""

import re
import tomllib
from importlib.metadata import version

import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_qudit_pbc.transpile import generate_qudit_pbc_pass_manager

from circuits import EXPECTED, ROOT, assert_sampled_from, sample
from qiskit_qudit_pbc import decode
from real_providers import contract


def test_the_lowest_versions_are_the_ones_installed():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for requirement in project["dependencies"]:
        name, lowest = re.match(r"([\w.-]+)>=([\d.]+)", requirement).groups()
        assert f"{version(name)}.".startswith(f"{lowest}."), requirement


@pytest.mark.parametrize("plugin", [False, True])
def test_the_pass_manager_and_the_plugin(plugin):
    backend = GenericBackendV2(8, control_flow=True, seed=1)
    if plugin:
        manager = generate_preset_pass_manager(backend=backend, init_method="qudit_pbc")
    else:
        manager = generate_qudit_pbc_pass_manager(backend)
    qc = manager.run(sample("teleport").to_qiskit())
    output = AerSimulator().run(qc, shots=2000, seed_simulator=1).result()
    assert_sampled_from(decode(qc, output, seed=1).counts, EXPECTED["teleport"])


def test_a_batch_and_an_estimate():
    contract.check_batch(AerSimulator())
    contract.check_dimensions(AerSimulator())
    contract.check_estimate("aer")


def test_mitigation():
    contract.check_mitigation(AerSimulator())
