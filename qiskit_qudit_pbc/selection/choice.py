"""`choose`: the circuit of the method that was named, or of the one that "auto" finds best.

It selects twice: among the methods' circuits for qubits that are all coupled, and then among the
ways to fit those to the device. The reason and the errors are written from the rejections.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from math import exp, inf

from ..backends.devices import FEED_FORWARD, Device
from ..backends.layout import TranspileOptions
from ..backends.obstacles import TooLargeError
from ..backends.targets import has_error_figures
from ..compiler.candidate import Candidate
from ..compiler.driver import Compiler
from ..errors import BackendError, LimitError, QuditPBCError
from ..limits import check_encodable
from ..methods.adaptive import METHODS
from ..progress import progress
from . import work
from .building import Building
from .layouts import Routing
from .objectives import Objective, by_gates, by_runtime, by_success
from .select import Budget, Cause, Rejection, Selection, select
from .strategies import STRATEGIES, check_method, strategies_for
from .wording import duration_text, gates_text

ALL_PAIRS = Device("a device without limits")

# In seconds of work, for each method. More retries gained under 1% in the benchmarks.
_BUILDING = Budget(retries=0.12)
_ROUTING = Budget(retries=0.8)
_PATIENCE = 1.0  # seconds that "ancilla" may take without noise, for all the circuits of a call
_SHARE_FOR_ROTATIONS = 0.1  # of that, which may go into finding out whether it would


def choose(
    compiler: Compiler,
    device: Device,
    method: str,
    shots: int = 1024,
    options: TranspileOptions | None = None,
) -> Candidate:
    """The best candidate of `method`, ready for the device. A named method is never replaced.

    Raises:
        BackendError: The device cannot run it. The message names a method that it can run.
    """
    check_method(method, [name for name in METHODS if name in strategies_for(compiler)])
    check_encodable(compiler.dims)
    options, objective = options or TranspileOptions(), by_success(device)
    if method != "auto":
        built = _build(compiler, device, [method], objective)
        if not built.candidates:
            raise _refusal(built.rejections[method], compiler, device)
        return _route(built, device, objective, options).candidates[0]
    if device.launch and not (device.target or device.simulator):
        device = device.without(FEED_FORWARD, because="or it does not say so")
    if device.simulator and not (device.noisy or has_error_figures(device.target)):
        best, reason = _without_noise(compiler, device, shots, options.batch_size)
        best = _route(Selection([best], {}), device, objective, options).candidates[0]
    else:
        found = _route(_build_all(compiler, device, objective), device, objective, options)
        best, reason = found.candidates[0], _reason(found, objective)
    if not best.program.num_readings:  # every Pauli-based method gives this empty circuit
        best = choose(compiler, device, "ancilla")
        reason = "no magic qudit is left, so no backend job is needed"
    return replace(best, reason=reason)


def _build(
    compiler: Compiler,
    device: Device,
    methods: Iterable[str],
    objective: Objective,
    limit: float = inf,
) -> Selection:
    table = strategies_for(compiler)
    steps = [Building(table[method], compiler, device).first_step() for method in methods]
    with progress("Compiling"):
        return select(steps, objective, _BUILDING, limit)


def _build_all(compiler: Compiler, device: Device, objective: Objective) -> Selection:
    """The candidates of "auto". There is at least one."""
    methods = [method for method, row in strategies_for(compiler).items() if row.in_auto]
    if (built := _build(compiler, device, methods, objective)).candidates:
        return built
    # The narrowest method that the circuit itself allows tells most about the backend.
    rejections = [built.rejections[method] for method in methods]
    telling = next((each for each in rejections if each.cause is Cause.BACKEND), None)
    if telling is None:
        raise _error_of(built.rejections.get("direct", rejections[0]))
    kind = TooLargeError if isinstance(telling.error, LimitError) else BackendError
    hybrid = ", or trade qubits for samples with estimate_probability()"
    raise kind(
        f'No method can run this circuit. Even for "{telling.method}", {telling.error}. Use '
        f"simulate() or --backend exact{hybrid if telling.method != 'direct' else ''}. For a "
        'chain with little entanglement, the backend "mps" is approximate and needs far less.'
    )


def _route(
    built: Selection, device: Device, objective: Objective, options: TranspileOptions
) -> Selection:
    best = built.candidates[0]
    if device.target is None or not best.program.num_readings:
        return built
    if options.level is None:  # its gates and readings alone then give the estimate
        errors = objective.to_beat(best) if has_error_figures(device.target) else 0
        return Selection([replace(best, success=exp(-errors))], built.rejections)
    steps = [
        Routing(forms, device, options).first_step()
        for method in STRATEGIES
        if (forms := [candidate for candidate in built.candidates if candidate.method == method])
    ]
    with progress("Laying out"):
        routed = select(steps, objective, _ROUTING)
    if not routed.candidates:
        raise _error_of(routed.rejections[best.method])
    return Selection(routed.candidates, built.rejections | routed.rejections)


def _without_noise(
    compiler: Compiler, device: Device, shots: int, batch_size: int
) -> tuple[Candidate, str]:
    """The paper's adaptive circuit if that is quick, and otherwise the quickest."""
    objective, patience = by_runtime(device, shots), _PATIENCE / batch_size
    spare = work.direct(compiler) if "direct" in strategies_for(compiler) else 0
    if work.rotations(compiler) <= _SHARE_FOR_ROTATIONS * patience + spare / batch_size:
        for best in _build(compiler, device, ["ancilla"], objective, patience).candidates[:1]:
            if (seconds := objective.to_beat(best)) <= patience:
                return best, (
                    f"{device.name} has no noise, and should run the adaptive circuit in about "
                    f"{duration_text(seconds)}"
                )
    built = _build_all(compiler, device, objective)
    return built.candidates[0], _reason(built, objective)


def _reason(selection: Selection, objective: Objective) -> str:
    notes = {each.method: _note(each, objective) for each in selection.rejections.values()}
    notes |= {each.method: objective.figures(each) for each in reversed(selection.candidates)}
    own = notes.pop(selection.candidates[0].method)
    return f"{objective.merit}: {own}" + "".join(f". Not {m}: {notes[m]}" for m in sorted(notes))


def _note(rejection: Rejection, objective: Objective) -> str:
    bound = rejection.bound
    if rejection.error is not None:
        return str(rejection.error).rstrip(".")
    if rejection.cause is Cause.BUDGET:
        return f"compiling it was not worth about {duration_text(rejection.work)} more"
    if objective.is_time:
        return f"it would take over {duration_text(objective.estimate(bound))}"
    readings = f" and {bound.measurements:,} measurements" if bound.measurements else ""
    return f"it would have at least {gates_text(bound.gates)}{readings}"


def _error_of(rejection: Rejection) -> QuditPBCError:
    assert rejection.error is not None  # with no candidate to beat, only an error rejects
    return rejection.error


def _refusal(rejection: Rejection, compiler: Compiler, device: Device) -> QuditPBCError:
    """The error for a method that was named."""
    error = _error_of(rejection)
    if rejection.cause is Cause.ERROR:
        return error
    other = _build_all(compiler, device, by_gates(device)).candidates[0].method
    return type(error)(
        f'Cannot run the method "{rejection.method}": {error}. Use "{other}", which fits.'
    )
