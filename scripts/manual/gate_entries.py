"""What the gate reference says of each operation, beyond its row in the gate table."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    """The words and the formula of one operation. All that can be computed is left out.

    `formula` is LaTeX. `example` is a line of a `.qudit` file on qutrits, and a unitary gate must
    have one: the reference shows its matrix, its action on Paulis and its cost.
    """

    title: str
    formula: str
    text: str = ""
    example: str = ""


ENTRIES = {
    "x": Entry("the shift", r"X\,|j\rangle = |j+1\rangle", example="X 0"),
    "z": Entry("the clock", r"Z\,|j\rangle = \omega^{j}\,|j\rangle", example="Z 0"),
    "f": Entry(
        "the Fourier gate",
        r"F\,|j\rangle = \frac{1}{\sqrt{p}} \sum_{k=0}^{p-1} \omega^{jk}\,|k\rangle",
        "It is the Hadamard gate of a qudit, but not its own inverse: F² takes j to −j.",
        "F 0",
    ),
    "s": Entry(
        "the phase gate",
        r"S\,|j\rangle = \omega^{j(j-1)/2}\,|j\rangle",
        "It needs an odd prime p.",
        "S 0",
    ),
    "sum": Entry(
        "controlled addition",
        r"\mathrm{SUM}\,|a, b\rangle = |a, a+b\rangle",
        "It is the CNOT of qudits. The control comes first. The sum is mod the target's dimension.",
        "SUM 0 1",
    ),
    "cz": Entry(
        "the controlled clock",
        r"\mathrm{CZ}\,|a, b\rangle = \omega^{ab}\,|a, b\rangle",
        "The two dimensions must be equal, as for SWAP and CCZ.",
        "CZ 0 1",
    ),
    "mul": Entry(
        "multiplication",
        r"\mathrm{MUL}(c)\,|j\rangle = |c\,j\rangle",
        "The factor c must share no divisor with p.",
        "MUL(2) 0",
    ),
    "swap": Entry(
        "exchange",
        r"\mathrm{SWAP}\,|a, b\rangle = |b, a\rangle",
        "The compiler renames the two qudits, which takes no gate.",
        "SWAP 0 1",
    ),
    "ccz": Entry(
        "the doubly controlled clock",
        r"\mathrm{CCZ}\,|a, b, c\rangle = \omega^{abc}\,|a, b, c\rangle",
        "Between Fourier gates on the last qudit, it adds the product ab to c.",
        "CCZ 0 1 2",
    ),
    "uv": Entry(
        "the magic gate U_v",
        r"U_v\,|j\rangle = \zeta^{v_j}\,|j\rangle, \quad"
        r" v = (0,\; 6z + 2\gamma + 3\epsilon,\; 6z + \gamma + 6\epsilon) \bmod 9"
        r" \quad \text{for } p = 3"
        "\n"
        r"U_v\,|j\rangle = \omega^{v_j}\,|j\rangle, \quad"
        r" v_j = \frac{j}{12}\,(\gamma + j\,(6z + \gamma\,(2j - 3))) + \epsilon j \bmod p"
        r" \quad \text{for } p > 3",
        "U_v is the T gate of a qudit: with the Clifford gates it can approximate any unitary.\n"
        "The family is Howard and Vala's, as [the paper](paper.md) gives it. The integers z, γ\n"
        "and ε count mod p, and 1/12 is the inverse of 12 mod p. γ = 0 would give a Clifford\n"
        "gate, and is refused. `gamma=None` is p − 1, so the defaults give v = (0, 1, 8) for\n"
        "p = 3 and (0, 3, 4, 2, 1) for p = 5. U_v X U_v† is no Pauli, but it is a Clifford gate.\n"
        "It needs an odd prime p.",
        "UV 0",
    ),
    "diagonal": Entry(
        "any diagonal gate",
        r"D\,|j\rangle = e^{i \varphi_j}\,|j\rangle",
        "`phases` has an angle φ in radians for each basis state, flat or with an axis a qudit.",
        "DIAGONAL(0, 0, pi) 0",
    ),
    "rx": Entry(
        "a rotation of two levels",
        r"\mathrm{RX}(\theta) = e^{-i \theta \sigma_x / 2}, \quad"
        r" \sigma_x = |a\rangle\langle b| + |b\rangle\langle a|",
        "a and b are the two `levels`. The other levels are left alone.",
        "RX(pi/3, 0, 2) 0",
    ),
    "ry": Entry(
        "a rotation of two levels",
        r"\mathrm{RY}(\theta) = e^{-i \theta \sigma_y / 2}, \quad"
        r" \sigma_y = i\,|b\rangle\langle a| - i\,|a\rangle\langle b|",
        example="RY(pi/3, 0, 2) 0",
    ),
    "rz": Entry(
        "a rotation of two levels",
        r"\mathrm{RZ}(\theta) = e^{-i \theta \sigma_z / 2}, \quad"
        r" \sigma_z = |a\rangle\langle a| - |b\rangle\langle b|",
        example="RZ(pi, 0, 2) 0",
    ),
    "unitary": Entry(
        "any unitary",
        r"U\,|j\rangle = \sum_k U_{kj}\,|k\rangle",
        "A matrix that is unitary to six digits is replaced by the nearest unitary. From then on\n"
        "every gate is exact to 1e-9, or refused. So F typed to six digits is not quite Clifford,\n"
        "and costs magic qudits: use `f`, or full precision. The example is Grover's diffusion.",
        "UNITARY([-1, 2, 2; 2, -1, 2; 2, 2, -1] / 3) 0",
    ),
    "evolve": Entry(
        "evolution under a Hamiltonian",
        r"U = e^{-i t H}",
        "H is a Hermitian matrix, and t is `time`. The example turns a spin 1 about the x axis.",
        "EVOLVE([0, 1, 0; 1, 0, 1; 0, 1, 0] / sqrt(2), pi/2) 0",
    ),
    "control": Entry(
        "a control on one level",
        r"|l\rangle\langle l| \otimes U + (1 - |l\rangle\langle l|) \otimes 1",
        "The gates U in the `with` block act where `qudit` is in the level l. Blocks nest, and\n"
        "hold only gates. Under a control, a gate's global phase matters. Controls do not count\n"
        "toward the size of a gate's matrix.",
        "CONTROL 0=2: X 1",
    ),
    "measure": Entry(
        "measurement",
        r"P(j) = \langle j|\,\rho\,|j\rangle",
        "It reads the level j into a new *record*, leaves the qudit in that level, and returns\n"
        "the record's number. It may stand anywhere. `measure_all()` measures each qudit in order.",
    ),
    "reset": Entry("reset", r"\rho \to |0\rangle\langle 0|", "It makes no record."),
    "x_if": Entry(
        "a shift by a record",
        r"X^{k m}",
        "m is the record's value, and k is `power`. Record −1 is the latest. It takes no magic.",
    ),
    "z_if": Entry("a clock by a record", r"Z^{k m}", "m and k are as for X_IF."),
    "if_test": Entry(
        "a test of a record",
        r"U \;\text{ if } m = \text{value}, \quad 1 \;\text{ otherwise}",
        "The gates U in the `with` block act when the record m has that value. Blocks nest, and\n"
        "hold gates and resets. If `record` is a dict {record: factor}, m is Σ factor · record,\n"
        "mod the records' dimension or mod `modulus`.",
    ),
    "barrier": Entry(
        "a barrier",
        r"\rho \to \rho",
        "It stops the method `direct` from merging or dropping gates across it, as a benchmarking\n"
        "circuit needs, and stays in the Qiskit circuit. The other methods ignore it.",
    ),
    "pauli_channel": Entry(
        "Pauli noise",
        r"\rho \to \sum_{x, z} q_{xz}\, X^x Z^z\, \rho\, Z^{-z} X^{-x}",
        "`chances` maps (x, z) to q, and what they leave of 1 goes to the identity. On several\n"
        "qudits the keys are (x₁, z₁, x₂, z₂, …). See [noise](noise.md).",
    ),
    "depolarize": Entry(
        "depolarizing noise",
        r"\rho \to (1 - q)\,\rho + \frac{q}{p^{2k} - 1} \sum_{P \neq 1} P \rho P^\dagger",
        "q is `chance`, and P runs over the Paulis on k = 1 or 2 qudits. A pair shares one error.",
    ),
    "kraus": Entry(
        "any noise",
        r"\rho \to \sum_k K_k\, \rho\, K_k^\dagger",
        "`operators` lists the matrices K. Σ K†K must be the identity, to six digits.",
    ),
    "prepare": Entry(
        "any state",
        r"|0 \dots 0\rangle \to \sum_j a_j\,|j\rangle",
        "The qudits must be untouched, or just reset. See [states](dynamics.md#states).",
    ),
    "measure_pauli": Entry(
        "a Pauli measurement",
        r"\Pi_\sigma = \frac{1}{p} \sum_k \omega^{-k \sigma} P^k",
        "It projects with Π onto an eigenspace of the `Pauli` P, and writes σ, for the eigenvalue\n"
        "ω^σ, into a new record. It takes no magic.",
    ),
    "rotate_pauli": Entry(
        "a Pauli rotation",
        r"U = \sum_\sigma e^{i \varphi_\sigma}\, \Pi_\sigma",
        "`phases` has the p angles φ. It takes at most one magic qudit, however long P is.",
    ),
    "detector": Entry(
        "a check on the records",
        r"d = c + \sum_r f_r\, m_r \bmod p",
        "`factors` maps the record r to f, m is its value, and c is `constant`. The sum should be\n"
        "0 in a shot without errors. It becomes a column of `Result.detectors`. The records must\n"
        "have one dimension p.",
    ),
    "logical": Entry(
        "encoded data in the records",
        r"l = c + \sum_r f_r\, m_r \bmod p",
        "It is a sum as for DETECTOR, and becomes a column of `Result.logicals`.",
    ),
}
