"""The selector, on steps whose bounds, work and results are made up."""

from dataclasses import replace

from circuits import sample
from qiskit_qudit_pbc import LimitError
from qiskit_qudit_pbc.compiler.driver import Compiler
from qiskit_qudit_pbc.selection.choice import ALL_PAIRS, choose
from qiskit_qudit_pbc.selection.objectives import Size, by_gates
from qiskit_qudit_pbc.selection.select import Budget, Cause, SearchStep, select

MODEL = choose(Compiler(sample("interference")), ALL_PAIRS, "direct")


def step(method, bound, work, gates, then=()):
    def run(_):
        if isinstance(gates, Exception):
            raise gates
        yield replace(MODEL, adaptive=replace(MODEL.adaptive, method=method), routed_gates=gates)
        yield from then

    return SearchStep(method, Size(bound), work, run)


def outcome(*steps):
    found = select(steps, by_gates(ALL_PAIRS), Budget(retries=0.5, first=1, most_gain=3))
    causes = {method: rejection.cause for method, rejection in found.rejections.items()}
    return [(each.method, each.gates) for each in found.candidates], causes


def test_a_losing_bound_and_an_error_are_rejections():
    assert outcome(
        step("slow", 101, 0.9, AssertionError("never run")),
        step("broken", 0, 0.1, LimitError("too long")),
        step("quick", 0, 0.2, 100),
        step("best", 60, 0.9, 70),
    ) == ([("best", 70), ("quick", 100)], {"slow": Cause.BOUND, "broken": Cause.ERROR})


def test_the_budget_grows_with_the_circuit_and_with_what_may_be_gained():
    assert outcome(step("a", 0, 10, 100), step("b", 40, 15, 50))[0][0] == ("b", 50)
    assert outcome(step("a", 0, 10, 100), step("b", 90, 15, 95))[1] == {"b": Cause.BUDGET}
    assert outcome(step("a", 0, 1, 100), step("b", 40, 15, 50))[1] == {"b": Cause.BUDGET}


def test_the_only_method_left_runs_whatever_its_work():
    assert outcome(step("a", 0, 1, LimitError()), step("b", 0, 1e6, 5))[0] == [("b", 5)]


def test_retries_go_by_their_bounds_until_their_budget_is_spent():
    retries = [step("a", bound, 0.2, gates) for bound, gates in ((30, 31), (10, 90), (20, 80))]
    assert outcome(step("a", 0, 9, 100, retries)) == ([("a", 80), ("a", 90), ("a", 100)], {})


def test_on_a_tie_the_earlier_strategy_wins():
    assert outcome(step("a", 0, 0.5, 7), step("b", 0, 0.1, 7))[0][0] == ("a", 7)
