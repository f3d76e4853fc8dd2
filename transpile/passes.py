"""The passes that turn a circuit of qudit gates into an encoded Pauli-based computation."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any

import rustworkx
from qiskit import QuantumCircuit
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGCircuit, DAGOpNode
from qiskit.passmanager import ConditionalController, PropertySet
from qiskit.transpiler import (
    AnalysisPass,
    CouplingMap,
    Layout,
    PassManager,
    Target,
    TransformationPass,
)
from qiskit.transpiler.preset_passmanagers.common import generate_embed_passmanager

from qiskit_qudit_pbc.backends.devices import as_device, target_device
from qiskit_qudit_pbc.backends.layout import TranspileOptions
from qiskit_qudit_pbc.backends.targets import chip_of, has_error_figures
from qiskit_qudit_pbc.compiler.driver import Compiler
from qiskit_qudit_pbc.encoding.conversion import from_qiskit
from qiskit_qudit_pbc.errors import BackendError, QuditPBCError
from qiskit_qudit_pbc.limits import check_tolerance
from qiskit_qudit_pbc.pbc import PBCProgram
from qiskit_qudit_pbc.selection.choice import choose
from qiskit_qudit_pbc.selection.notices import warn_of_barriers, warn_of_noise
from qiskit_qudit_pbc.selection.strategies import check_method

_COMPILER, _METADATA, _LAYOUT = "_qudit_pbc_compiler", "_qudit_pbc_metadata", "_qudit_pbc_layout"


class ReadQuditCircuit(AnalysisPass):
    """Read the qudit gates, measurements and resets into `property_set["qudit_circuit"]`.

    Args:
        p: The dimension. It is needed only for a circuit with no gate.
    """

    def __init__(self, p: int | None = None) -> None:
        super().__init__()
        self.p = p

    def run(self, dag: DAGCircuit) -> None:
        """Read `dag`. Any instruction but those of `to_qiskit` raises `QuditPBCError`."""
        # As near to the order of writing as the DAG allows, so that errors give true positions.
        places = {node: f"{place:012}" for place, node in enumerate(dag.op_nodes())}
        qc = QuantumCircuit(dag.qubits, dag.clbits, metadata=dag.metadata or {})
        for register in (*dag.qregs.values(), *dag.cregs.values()):
            qc.add_register(register)
        for node in dag.topological_op_nodes(
            key=lambda node: places[node] if isinstance(node, DAGOpNode) else ""
        ):
            qc.append(node.op, node.qargs, node.cargs, copy=False)
        self.property_set["qudit_circuit"] = from_qiskit(qc, self.p)


class _ProgramOnDemand(PBCProgram):
    """The static list, compiled when it is first read, as most methods never need it."""

    def __init__(self, compiler: Compiler) -> None:
        object.__setattr__(self, "_compiler", compiler)

    def __getattr__(self, name: str) -> Any:
        if name not in {field.name for field in fields(PBCProgram)}:
            raise AttributeError(name)
        return getattr(self._compiler.program, name)


class CompilePBC(AnalysisPass):
    """Compile the circuit that `ReadQuditCircuit` found into `property_set["pbc_program"]`.

    Args:
        optimize: As for `encode`.
        ghz_preparation: As for `encode`.
        tolerance: As for `encode`.
    """

    def __init__(
        self, optimize: bool = True, ghz_preparation: str = "auto", *, tolerance: float = 0.0
    ) -> None:
        super().__init__()
        self.tolerance = check_tolerance(tolerance)
        self.optimize, self.ghz_preparation = optimize, ghz_preparation

    def run(self, dag: DAGCircuit) -> None:
        """Raises `QuditPBCError` unless `ReadQuditCircuit` has run. `dag` is not read."""
        circuit = _earlier(self, "qudit_circuit", ReadQuditCircuit)
        compiler = Compiler(circuit, self.optimize, self.ghz_preparation, self.tolerance)
        self.property_set[_COMPILER] = compiler
        self.property_set["pbc_program"] = _ProgramOnDemand(compiler)


class EncodeQudits(TransformationPass):
    """Replace the circuit with the encoded one of a method, with its decoder in the metadata.

    It changes the width, so it belongs before layout. On a chip it transpiles each candidate to
    compare them, but returns the winner as it was, so that the later stages stay yours to change.

    Args:
        method: As for `encode`. The default is "ancilla"; "auto" takes the best, as `run` does.
        backend: A backend or a `Target`. A method that cannot run there is refused. Of the
            circuit's forms, some of them made to fit the chip, the pass takes the one that does
            best with Qiskit's preset pass manager.
        optimization_level: That pass manager's level.
        seed_transpiler: And its seed.

    Examples:
        Three qutrits with feed-forward become one qutrit with none.

        >>> from qiskit.transpiler import PassManager
        >>> from qiskit_qudit_pbc import load
        >>> from qiskit_qudit_pbc.transpile import CompilePBC, EncodeQudits, ReadQuditCircuit
        >>> qc = load("examples/teleport.qudit").to_qiskit()
        >>> encoded = PassManager([ReadQuditCircuit(), CompilePBC(), EncodeQudits("auto")]).run(qc)
        >>> qc.num_qubits, encoded.num_qubits, "if_else" in encoded.count_ops()
        (6, 2, False)
    """

    _places = False  # whether a later stage takes the layout that is chosen here

    def __init__(
        self,
        method: str = "ancilla",
        backend: Any = None,
        optimization_level: int = 2,
        seed_transpiler: int | None = None,
    ) -> None:
        super().__init__()
        check_method(method)
        self.method, self.level, self.seed = method, optimization_level, seed_transpiler
        bare = backend is None or isinstance(backend, Target)
        self.device = target_device(backend) if bare else as_device(backend).for_compiling()

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """The encoded circuit. Raises `BackendError` if the backend cannot run the method."""
        compiler, device = _earlier(self, _COMPILER, CompilePBC), self.device
        # Level 0 keeps the circuit's qubits where they are, so no layout can be compared.
        compares = self.level > 0 and (chip_of(device) or has_error_figures(device.target))
        options = TranspileOptions(self.level if compares else None, (self.seed,), self._places)
        # The shots are not known here, so a simulator without noise goes by gates and not by time.
        chosen = choose(compiler, replace(device, simulator=False), self.method, 1, options)
        warn_of_noise(chosen, device)
        if self.method == "auto":
            warn_of_barriers(compiler, chosen, device)
        encoded = chosen.unrouted_circuit()
        output = circuit_to_dag(encoded)
        output.name = dag.name
        output.metadata = {**(dag.metadata or {}), **encoded.metadata}
        self.property_set[_METADATA] = output.metadata
        # The final layout must describe the encoded circuit, as the input's qubits are gone.
        self.property_set["original_qubit_indices"] = {q: i for i, q in enumerate(output.qubits)}
        self.property_set["num_input_qubits"] = output.num_qubits()
        self.property_set[_LAYOUT] = chosen.layout and Layout(
            dict(zip(output.qubits, chosen.layout, strict=True))
        )
        return output


class SetChosenLayout(AnalysisPass):
    """Take the qubits for which `EncodeQudits` has made the circuit."""

    def run(self, dag: DAGCircuit) -> None:
        self.property_set["layout"] = self.property_set[_LAYOUT]


def with_chosen_layout(encoder: EncodeQudits, stage: PassManager) -> PassManager:
    """Qiskit's layout `stage`, only for a circuit that `encoder` has not made to fit the chip.

    Its search would not find the place of a long chain again.
    """
    encoder._places = True
    ours = PassManager([SetChosenLayout()]) + generate_embed_passmanager(encoder.device.target)
    return PassManager(
        [
            ConditionalController(ours.to_flow_controller(), _has_layout),
            ConditionalController(stage.to_flow_controller(), _has_no_layout),
        ]
    )


def _has_layout(properties: PropertySet) -> bool:
    return properties[_LAYOUT] is not None


def _has_no_layout(properties: PropertySet) -> bool:
    return properties[_LAYOUT] is None


class CheckTrivialLayout(AnalysisPass):
    """Refuse a circuit that level 0, which takes the chip's first qubits, cannot route."""

    def __init__(self, coupling_map: CouplingMap | None) -> None:
        super().__init__()
        self.coupling_map = coupling_map

    def run(self, dag: DAGCircuit) -> None:
        if self.coupling_map is None:
            return
        parts = rustworkx.weakly_connected_components(self.coupling_map.graph)
        part_of = {qubit: index for index, part in enumerate(parts) for qubit in part}
        for node in dag.two_qubit_ops():
            first, second = sorted(dag.find_bit(qubit).index for qubit in node.qargs)
            if part_of[first] != part_of[second]:
                raise BackendError(
                    "At optimization_level=0 the circuit takes the target's first qubits, and "
                    f"qubits {first} and {second} are not connected. Use level 1 or more, which "
                    "looks for qubits that are."
                )


class RestoreDecoder(TransformationPass):
    """Put back the metadata of `EncodeQudits`, which a provider's pass may have dropped."""

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        dag.metadata = {**_earlier(self, _METADATA, EncodeQudits), **(dag.metadata or {})}
        return dag


def _earlier(current: Any, key: str, needed: type) -> Any:
    if current.property_set[key] is None:
        raise QuditPBCError(
            f"{type(current).__name__} needs the result of {needed.__name__}. "
            "Put that pass before it in the pass manager."
        )
    return current.property_set[key]
