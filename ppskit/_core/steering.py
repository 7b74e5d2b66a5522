"""What happens before each generation: the extractors write knowledge, the switches are asked, the rule is made.

Extractors summarise the population as named *knowledge*. A *switch* says whether the present stage (such as push or
pull) is over. The stage's constraint *handler* then gives the *rule*: how constraints count when points are compared.
This is the first half of Algorithm 3 in Fan et al. 2019. The second half, breeding and selecting, is in loop.py.
"""

import copy
from typing import Any, NamedTuple

from ppskit._core.calls import checked_pair, rule_of
from ppskit._core.composition import Composition
from ppskit._core.context import Context
from ppskit._core.knowledge import Knowledge
from ppskit._core.loop_state import LoopState
from ppskit._core.protocols import ConstraintHandler
from ppskit._core.rule import Rule
from ppskit._core.stages import Route


class Steering(NamedTuple):
    """How one generation is steered."""

    context: Context
    rule: Rule
    next_handler_state: Any  # It is stored only when the generation closes.


def steer(parts: Composition, state: LoopState, context: Context) -> Steering:
    """Moves `state` on to the next generation, and returns that generation's context and rule.

    Nothing is stored until every part has answered, so an error in a part leaves a state to resume from.
    """
    route = parts.route
    knowledge = dict(state.knowledge)
    context = Context.derive(context, generation=state.generation + 1, knowledge=Knowledge(knowledge), entered=None)

    extractor_states = []
    for extractor, extractor_state in zip(parts.extractors, state.extractors, strict=True):
        findings, extractor_state = checked_pair(extractor, "extract", extractor.extract(extractor_state, context))
        knowledge.update(findings)
        extractor_states.append(extractor_state)

    handler = _present_handler(route, state)
    switch_states = state.switches
    handler_state = state.handler
    if context.generation == 1:
        switch_states = route.start_switches(context.stage, context)
        handler_state = handler.start(context)

    entered, switch_states = route.ask_switches(context.stage, switch_states, context)
    if entered is not None:
        context = _in_new_stage(context, route, entered)
        switch_states = route.start_switches(context.stage, context)
        new_handler = route.stages[context.stage].handler
        if new_handler is not None:
            handler = new_handler
            handler_state = handler.start(context)

    random_at_rule = dict(context.random.bit_generator.state)
    rule, next_handler_state = rule_of(handler, handler_state, context)

    state.generation = context.generation
    state.knowledge = knowledge
    state.extractors = extractor_states
    state.switches = switch_states
    state.handler = handler_state
    state.random_at_rule = random_at_rule
    state.entered = entered
    if entered is not None:
        state.stages.append((context.generation, context.stage))
    if context.switch_generation == context.generation:
        state.learnt = copy.deepcopy(knowledge)
    return Steering(context, rule, next_handler_state)


def steer_again(parts: Composition, state: LoopState, context: Context) -> Steering:
    """Returns the rule of a generation that was open when its checkpoint was written.

    A rule may hold a function, which no file can. So the handler is asked again, with the same random numbers.
    """
    assert state.random_at_rule is not None
    generator = context.random.bit_generator
    random_now = generator.state
    generator.state = state.random_at_rule
    recorded_later = dict(state.recorded)
    rule, next_handler_state = rule_of(_present_handler(parts.route, state), state.handler, context)
    state.recorded.update(recorded_later)
    generator.state = random_now
    return Steering(context, rule, next_handler_state)


def _in_new_stage(context: Context, route: Route, place: int) -> Context:
    entered = route.listed[place]
    switch_generation = context.switch_generation
    if switch_generation is None and entered.name == "pull":
        switch_generation = context.generation
    return Context.derive(context, stage=entered.name, entered=entered, switch_generation=switch_generation)


def _present_handler(route: Route, state: LoopState) -> ConstraintHandler:
    """Returns the handler of the latest stage that has one."""
    for _, name in reversed(state.stages):
        handler = route.stages[name].handler
        if handler is not None:
            return handler
    raise AssertionError("the push stage always has a handler")
