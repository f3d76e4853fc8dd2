"""Which method runs: the one that was named, or the one that `auto` finds best."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from ..backends.aer_cost import aer_cost, least_adaptive_seconds
from ..backends.devices import FEED_FORWARD, Device
from ..backends.layout import Effort, Fitted, fit
from ..backends.obstacles import TooLargeError, obstacle, too_wide
from ..backends.targets import chip_of, has_error_figures, has_free_angle_gate, typical_errors
from ..compiler.decoder import NAMED
from ..compiler.driver import Compiler, check_method
from ..compiler.lowering import Encoded, lower
from ..errors import BackendError, LimitError
from ..limits import check_encoded_dimension
from .contest import Contest

__all__ = ["Choice", "choose", "too_wide"]

_PATIENCE_SECONDS = 1.0  # for all the circuits of a call
_COMPILING_SECONDS = 0.03  # the least for one adaptive circuit
_WORTH_ROUTING = 1.3  # a method with this many times the best one's errors cannot win by routing


@dataclass(frozen=True, eq=False)
class Choice:
    """A method's circuit for a device. It is routed, and explained, only when that is asked for."""

    compiler: Compiler
    encoded: Encoded
    device: Device
    effort: Effort
    explain: Callable[[Choice], str] = lambda _: NAMED
    known_fit: Fitted | None = None

    @cached_property
    def fitted(self) -> Fitted:
        return self.known_fit or fit(self.compiler, self.encoded, self.device, self.effort)

    def best_form(self) -> Encoded:
        """What `fitted` is made from. Without a chip to compare on, that needs no transpiling."""
        if chip_of(self.device) is not None and self.encoded.program.cx_count:
            return self.fitted.encoded
        target, adaptive = self.device.target, self.encoded.adaptive
        rzz = adaptive.p == 3 and target is not None and has_free_angle_gate(target)
        return lower(adaptive, rzz) if rzz else self.encoded

    @cached_property
    def reason(self) -> str:
        return self.explain(self)


def choose(
    compiler: Compiler, device: Device, method: str, shots: int, effort: Effort | None = None
) -> Choice:
    """The circuit of `method`, or for "auto" of the best method. A named one is never replaced.

    Raises:
        BackendError: The device cannot run it. The message names a method that it can run.
    """
    check_method(method, ("auto", *compiler.methods))
    check_encoded_dimension(compiler.p)
    effort = effort or Effort()
    if method == "auto":
        return _automatic(compiler, device, shots, effort)
    if (problem := obstacle(compiler, method, device)) is None:
        return Choice(compiler, compiler.encoded(method), device, effort)
    other = min(_entrants(Contest(compiler, device)), key=lambda encoded: encoded.program.cx_count)
    raise type(problem)(
        f'Cannot run the method "{method}": {problem}. Use "{other.adaptive.method}", which fits.'
    )


def _automatic(compiler: Compiler, device: Device, shots: int, effort: Effort) -> Choice:
    cautious = device
    if device.launch and not (device.target or device.simulator):
        cautious = device.without(FEED_FORWARD, because="or it does not say so")
    contest = Contest(compiler, cautious)
    if not contest.magic_is_dense and contest.needs_no_job():
        reason = "no magic qudit is left, so no backend job is needed"
        return Choice(compiler, compiler.encoded("ancilla"), device, effort, lambda _: reason)
    if device.simulator and not (device.noisy or has_error_figures(device.target)):
        encoded, reason = _soonest(contest, shots, effort.batch_size)
        return Choice(compiler, encoded, device, effort, lambda _: reason)
    return _likeliest(contest, device, effort)


def _entrants(contest: Contest) -> list[Encoded]:
    """The methods that can run and may be the best. There is at least one."""
    if entrants := contest.entrants():
        return entrants
    problem = contest.problems["compact"]
    kind = TooLargeError if isinstance(problem, LimitError) else BackendError
    raise kind(
        f'No method can run this circuit. Even for "compact", {contest.notes["compact"]}. Use '
        "simulate() or --backend exact, or trade qubits for samples with estimate_probability()."
    )


def _soonest(contest: Contest, shots: int, batch_size: int) -> tuple[Encoded, str]:
    """Without noise every method gives the same answer, so only the time matters."""
    compiler, name, seconds = contest.compiler, contest.device.name, {}

    def time(encoded: Encoded) -> float:
        method = encoded.adaptive.method
        if method not in seconds:
            seconds[method] = aer_cost(encoded.circuit, shots).seconds
        return seconds[method]

    if not contest.magic_is_dense and contest.compiles:
        gadgets, r = compiler.gadgets, compiler.rotations.num_qudits
        least = max(least_adaptive_seconds(compiler.p, r, gadgets, shots), _COMPILING_SECONDS)
        patience = _PATIENCE_SECONDS / batch_size
        if least > patience:
            each = f" for each of {batch_size:,} circuits" if batch_size > 1 else ""
            contest.notes["ancilla"] = f"it would take over {_duration(least)}{each}"
        elif (encoded := contest.enter("ancilla")) and time(encoded) <= patience:
            return encoded, (
                f"{name} has no noise, and should run the adaptive circuit in about "
                f"{_duration(time(encoded))}"
            )
    best = min(_entrants(contest), key=time)
    for method, value in seconds.items():
        contest.notes[method] = f"it would take about {_duration(value)}"
    return best, (
        f"{name} has no noise, and this is the fastest method there, at about "
        f"{_duration(time(best))}{contest.passed_over(best)}"
    )


def _likeliest(contest: Contest, device: Device, effort: Effort) -> Choice:
    """The method with the best estimated success after routing, or else with the fewest gates."""
    rated = has_error_figures(device.target)
    gate_error, reading_error = typical_errors(device.target)

    def errors(encoded: Encoded) -> float:
        program = encoded.program
        return program.cx_count * gate_error + program.num_readings * program.bits * reading_error

    def figures(fitted: Fitted) -> str:
        gates = fitted.gates
        text = f"{gates:,} two-qubit gate{'s' * (gates != 1)}"
        return (
            f"{text} and {chance_text(fitted.success)} of a shot with no error" if rated else text
        )

    def explain(winner: Choice) -> str:
        for choice in choices if len(choices) > 1 else ():
            contest.notes[choice.encoded.adaptive.method] = f"it has {figures(choice.fitted)}"
        merit = "is the likeliest to succeed" if rated else "needs the fewest two-qubit gates"
        why = "" if rated else ", which gives no error rates"
        return (
            f"it {merit} on {device.name}{why}: it has {figures(winner.fitted)}"
            f"{contest.passed_over(winner.encoded)}"
        )

    entrants, choices = sorted(_entrants(contest), key=errors), list[Choice]()
    for encoded in entrants:
        if errors(encoded) <= _WORTH_ROUTING * errors(entrants[0]) + gate_error:
            choices.append(Choice(contest.compiler, encoded, device, effort, explain))
        else:
            program = encoded.program
            contest.notes[encoded.adaptive.method] = (
                f"it has {program.cx_count:,} two-qubit gates on {program.num_qubits:,} qubits "
                "even before routing"
            )
    return choices[0] if len(choices) == 1 else max(choices, key=lambda choice: choice.fitted.rank)


def chance_text(chance: float) -> str:
    """A probability in words, such as "a chance of 37%"."""
    if chance < 1e-4:
        return "a chance of under 0.01%" if chance < 1e-300 else f"a chance of {chance:.0e}"
    return f"a chance of {100 * chance:.{0 if chance > 0.1 else 1 if chance > 0.01 else 2}f}%"


def _duration(seconds: float) -> str:
    if seconds > 1e5:
        return f"{seconds / 86_400:.2g} days"
    return f"{seconds:,.0f} s" if seconds >= 10 else f"{max(seconds, 0.001):.1g} s"
