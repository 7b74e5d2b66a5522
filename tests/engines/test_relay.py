import attrs
import pytest

import ppskit
from ppskit.engines import MOEAD, NSGA2, NSGA3, Coevolution, Island, Relay
from ppskit.handlers import Epsilon
from tests.protocols.support import assert_all_ways_agree, on
from tests.running.support import bits


@attrs.frozen
class Diarist(NSGA2):
    notes: list = attrs.field(factory=list, init=False)

    def ask(self, state, rule, context, count):
        self.notes.append((context.evaluations, context.budget, state["members"].X.tolist()))
        return super().ask(state, rule, context, count)

    def tell(self, state, rule, context, offspring):
        state = super().tell(state, rule, context, offspring)
        self.notes.append(state["members"].X.tolist())
        return state


def run(problem, engine, evaluations=200):
    return ppskit.minimize(problem, ppskit.Algorithm(engine), evaluations=evaluations, seed=1)


@pytest.mark.parametrize(("m", "chosen"), [(3, NSGA2(20)), (4, NSGA3(20))])
def test_the_number_of_objectives_chooses_the_engine(m, chosen):
    problem, relay = ppskit.get_problem("dtlz2", n_objectives=m), Relay(20, NSGA2(), NSGA3(), most_objectives=3)
    assert bits(run(problem, relay)) == bits(run(problem, chosen))


@pytest.mark.filterwarnings("ignore:No feasible")
@pytest.mark.parametrize(
    ("problem", "limits"), [("reactor_network", {"most_equalities": 0}), ("bnh", {"reserve": 10})], ids=str
)
def test_beyond_the_limits_the_first_never_runs(problem, limits):
    assert bits(run(problem, Relay(20, NSGA2(), NSGA3(), **limits))) == bits(run(problem, NSGA3(20)))


def test_the_first_paces_itself_to_the_reserve_and_hands_its_members_over():
    first, then = Diarist(), Diarist()
    run("bnh", Relay(20, first, then, reserve=3))
    assert [note[:2] for note in first.notes[::2]] == [(used, 140) for used in range(20, 140, 20)]
    assert [note[:2] for note in then.notes[::2]] == [(140, 200), (160, 200), (180, 200)]
    assert then.notes[0][2] == first.notes[-1]


def test_a_checkpoint_resumes_on_either_side_of_the_handover(tmp_path):
    relay = Relay(8, Coevolution(None, (Island("own", handler=Epsilon(initial=1)),)), NSGA2(), reserve=2)
    assert_all_ways_agree(ppskit.get_algorithm(on("nsga2"), {"engine": relay}), tmp_path, evaluations=45)


def test_it_refuses_an_engine_that_takes_only_its_own_children():
    class Choosy(MOEAD):
        takes_any_offspring = False

    with pytest.raises(ppskit.InputError, match="Choosy does not"):
        Relay(first=Choosy())
