"""The compiled loop of `Compartments`: one exact engine for every rule set.

Each person has one next event: the end of their stage, or the earliest infection on offer. On
entering a state, a person makes offers to their neighbours, and takes offers from them. Infection
has no memory, so an offer can be drawn afresh whenever the rates change. A Move is offered in the
same way.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import uint32

from ..._engine.compiling import compiled_in_place, helper, pasted
from ..._engine.draws import below, gamma, normal, quick_exponential, restart, uniform
from ..._runs import OUTSIDE
from ..._support.types import Array
from .event_queue import NOBODY, Work, book, cancel, next_due, record
from .shared import BY_DAY, is_due

NO_STAGE, FIXED, EXPON, GAMMA, LOGNORM, WEIBULL, UNIFORM = range(7)
FINISHED, FIRED, PAUSED = range(3)
# numba compiles a helper again for each literal that it is called with, but not for numpy's values.
_GIVING, _TAKING = np.True_, np.False_
_STEP = 1_000_000  # events between pauses, in which Python can notice Ctrl-C


# A state `acts` if it is in some rule's `by`, and `catches` if such a rule applies to it.
STATE = record(
    shape="f8", loc="f8", scale="f8", law="i4", infectious="?", active="?", acts="?", catches="?"
)  # fmt: skip
JUMP = record(state="i4", becomes="i4", is_case="?", is_move="?")  # an Infection or a Move
EVENT = record(time="f8", node="i4", infector="i4", state="i2", is_case="?")
TOTALS = record(
    infected="i8", uninfected="i8", peak_infectious="i8", time_to_peak="i8", last_infection="i8",
    duration="f8",
)  # fmt: skip


class Rules(NamedTuple):
    """A model as arrays. Where an array goes by a source's state, its last row is outside."""

    states: Array  # a STATE each
    then: Array  # (state, next state): the running sum of the chances
    rates: Array  # (source's state, target's state): the sum over the jumps, less `moves`
    moves: Array  # the same for the Moves that neighbours cause; empty if there are none
    jumps: Array  # a JUMP each
    by: Array  # (source's state, jump)


class People(NamedTuple):
    """What sets people apart. An empty multiplier is 1 for all."""

    susceptibility: Array
    infectivity: Array
    named: Array  # (people, 2): who starts in which state
    drawn: Array  # by state, how many more start in it


class Phase(NamedTuple):
    """The contacts in force, and what ends them. Without weights, that array is empty."""

    indptr: Array
    indices: Array
    weights: Array
    contact: float
    trigger: int
    level: float


class Spells(NamedTuple):
    """When each of a phase's contacts is in force.

    Untimed contacts pass None in its place, and numba then does not compile the code for spells.
    """

    start: Array
    end: Array
    reach: Array  # the latest end so far in a person's row
    period: float  # 0 if they do not repeat


@helper
def _stage_length(rng: Array, state: Any) -> float:
    if state.law == EXPON:
        standard = quick_exponential(rng)
    elif state.law == NO_STAGE:
        return np.inf
    elif state.law == FIXED:
        standard = 0.0
    elif state.law == GAMMA:
        standard = gamma(rng, state.shape)
    elif state.law == LOGNORM:
        standard = math.exp(state.shape * normal(rng))
    elif state.law == WEIBULL:
        standard = quick_exponential(rng) ** (1 / state.shape)
    else:
        standard = uniform(rng)
    return state.loc + state.scale * standard


@helper
def _personal(people: People, source: int, target: int, rate: float) -> float:
    """Multiply a rate of infection by what sets the two people apart."""
    if len(people.infectivity):
        rate *= people.infectivity[uint32(source)]
    if len(people.susceptibility):
        rate *= people.susceptibility[uint32(target)]
    return rate


@helper
def _rate(rules: Rules, people: People, work: Work, source: int, target: int) -> float:
    giving, taking = work.state[uint32(source)], work.state[uint32(target)]
    rate = rules.rates[giving, taking]
    if len(people.infectivity) + len(people.susceptibility) + len(rules.moves) == 0:
        return rate  # the usual case, in one test
    rate = _personal(people, source, target, rate)
    return rate + rules.moves[giving, taking] if len(rules.moves) else rate


@helper
def _offer(work: Work, source: int, target: int, time: float, booked: bool) -> None:
    """Make an infection the target's next event, if it comes sooner than the one they have."""
    me = work.person[uint32(target)]
    if time < me.when:
        if booked:
            cancel(work, target)
        me.when, me.source = time, source
        me.source_moves = work.person[uint32(source)].moves
        if booked:
            book(work, target)


@helper
def _along_edges(
    rules: Rules, people: People, phase: Phase, work: Work, node: int, outgoing: bool
) -> None:
    """Draw the infections that a person would pass on, or would catch.

    One exponential draw is spent along the edges until it runs out, which marks an infection.
    So edges that transmit nothing cost no draws.
    """
    now, left = work.progress[0].now, quick_exponential(work.rng)
    my_days = min(work.person[uint32(node)].stage_end, work.horizon) - now
    for arc in range(phase.indptr[uint32(node)], phase.indptr[uint32(node + 1)]):
        other = phase.indices[uint32(arc)]
        source, target = (node, other) if outgoing else (other, node)
        rate = phase.contact * _rate(rules, people, work, source, target)
        if len(phase.weights):
            rate *= phase.weights[uint32(arc)]
        days = my_days if outgoing else min(work.person[uint32(other)].stage_end - now, my_days)
        hazard = rate * days
        if left < hazard:
            _offer(work, source, target, now + left / rate, outgoing)
            left = quick_exponential(work.rng)
        else:
            left -= hazard


@helper
def _along_spells(
    rules: Rules,
    people: People,
    phase: Phase,
    spells: Spells,
    work: Work,
    node: int,
    outgoing: bool,
) -> None:
    """Do the same along a person's spells of contact, round and round if they repeat."""
    now, left, me = work.progress[0].now, quick_exponential(work.rng), work.person[uint32(node)]
    first, last = np.int64(phase.indptr[node]), np.int64(phase.indptr[node + 1])
    lap = math.floor(now / spells.period) if spells.period else 0
    until = min(me.stage_end, work.horizon)
    resume, high = first, last
    while resume < high:  # find the first spell that is not over
        middle = (resume + high) >> 1
        over = lap * spells.period + spells.reach[middle] <= now
        resume, high = (middle + 1, high) if over else (resume, middle)
    while True:
        worth_repeating = resume > first
        for spell in range(resume, last):
            start = max(lap * spells.period + spells.start[uint32(spell)], now)
            if start >= until:
                return
            other = phase.indices[uint32(spell)]
            source, target = (node, other) if outgoing else (other, node)
            rate = phase.contact * _rate(rules, people, work, source, target)
            end = min(work.person[uint32(source)].stage_end, work.person[uint32(target)].when)
            worth_repeating |= (rate > 0) & (end > start)
            hazard = rate * max(
                min(end, lap * spells.period + spells.end[uint32(spell)]) - start, 0
            )
            if left < hazard:
                _offer(work, source, target, start + left / rate, outgoing)
                left = quick_exponential(work.rng)
            else:
                left -= hazard
        if not (spells.period and worth_repeating):
            return
        lap, resume = lap + 1, first
        work.progress[0].effort += 1 + (last - first) // 16


@pasted
def _exchange_offers(
    rules: Rules, people: People, phase: Phase, spells: Any, work: Work, node: int, outgoing: bool
) -> None:
    if spells is None:
        _along_edges(rules, people, phase, work, node, outgoing)
    else:
        _along_spells(rules, people, phase, spells, work, node, outgoing)


@helper
def _own_next_event(rules: Rules, work: Work, node: int) -> None:
    """Start from the events that need no neighbour. The person must not be in the queue."""
    me, outside = work.person[uint32(node)], rules.rates[-1, work.state[uint32(node)]]
    me.when, me.source = me.stage_end, NOBODY
    if outside > 0:
        time = work.progress[0].now + quick_exponential(work.rng) / outside
        if time < me.when:
            me.when, me.source = time, OUTSIDE


@helper
def _enter(rules: Rules, work: Work, node: int, state: int, is_case: bool, totals: Any) -> None:
    """Put a person in a state, and count them."""
    me, progress = work.person[uint32(node)], work.progress[0]
    work.sizes[work.state[uint32(node)]] -= 1
    work.sizes[uint32(state)] += 1
    work.state[uint32(node)] = state
    me.moves += 1
    me.stage_end = progress.now + _stage_length(work.rng, rules.states[uint32(state)])
    infectious = rules.states[uint32(state)].infectious
    progress.ever_infectious += infectious & (not me.was_infectious)
    me.was_infectious |= infectious
    if is_case:
        totals.infected += 1
        totals.uninfected -= not me.was_case
        totals.last_infection = math.ceil(progress.now)
        me.was_case = True


@helper
def _note(log: Array, work: Work, node: int, infector: int, is_case: bool) -> None:
    progress = work.progress[0]
    if len(log):
        entry = log[progress.logged]
        entry.time, entry.node, entry.state = progress.now, node, work.state[uint32(node)]
        entry.infector, entry.is_case = infector, is_case
        progress.logged += 1


@helper
def _where_to(rules: Rules, people: People, work: Work, node: int) -> tuple[int, bool]:
    """Return the state that a person's next event leads to, and whether that makes a case."""
    state, source = work.state[uint32(node)], work.person[uint32(node)].source
    choice = 0
    if source == NOBODY:
        draw = uniform(work.rng)
        for after in range(len(rules.states)):
            choice += rules.then[state, after] <= draw
        return choice, False
    if len(rules.jumps) == 1:
        return rules.jumps[0].becomes, rules.jumps[0].is_case
    row = len(rules.states) if source == OUTSIDE else work.state[uint32(source)]
    total, factor = rules.rates[row, state], 1.0
    if source != OUTSIDE and len(rules.moves):  # a person's factors favour infections over moves
        factor = _personal(people, np.int64(source), node, 1.0)
        total = factor * total + rules.moves[row, state]
    left = uniform(work.rng) * total
    for k in range(len(rules.jumps)):
        rate = rules.by[row, k] * (1.0 if rules.jumps[k].is_move else factor)
        if left >= 0 and rules.jumps[k].state == state and rate > 0:
            choice, left = k, left - rate
    return rules.jumps[choice].becomes, rules.jumps[choice].is_case


@pasted
def _begin(rules: Rules, people: People, work: Work, totals: Any, log: Array) -> None:
    """Put everyone in their first state."""
    n, progress = len(work.state), work.progress[0]
    progress.now, progress.day, progress.ever_infectious = 0, 0, 0
    totals.uninfected = n
    for state in range(len(work.sizes)):
        work.sizes[state] = n if state == 0 else 0
    for node in range(n):
        work.state[uint32(node)], me = 0, work.person[uint32(node)]
        me.stage_end, me.moves, me.was_case, me.was_infectious = np.inf, 0, False, False
    for k in range(len(people.named)):
        node, state = people.named[k, 0], people.named[k, 1]
        _enter(rules, work, node, state, rules.states[state].active, totals)
    for state in range(len(people.drawn)):
        for _ in range(people.drawn[state]):
            node = below(work.rng, n)
            while work.person[node].moves:
                node = below(work.rng, n)
            _enter(rules, work, node, state, rules.states[state].active, totals)
    if rules.states[0].law != NO_STAGE or rules.states[0].active:
        for node in range(n):
            if not work.person[node].moves:
                _enter(rules, work, node, np.int64(0), rules.states[0].active, totals)
    for is_case in (True, False):  # the first cases lead the log
        for node in range(n if len(log) else 0):
            if work.person[node].was_case == is_case and (is_case or work.state[node]):
                _note(log, work, node, np.int32(NOBODY), is_case)


@pasted
def _offer_afresh(rules: Rules, people: People, phase: Phase, spells: Any, work: Work) -> None:
    """Draw everyone's next event, at the start or after a change."""
    progress = work.progress[0]
    progress.heap_size, progress.slice = 0, int(progress.now * work.slices_a_day)
    for k in range(len(work.slices)):
        work.slices[uint32(k)] = NOBODY
    for node in range(len(work.state)):
        work.person[node].in_heap = False
        _own_next_event(rules, work, node)
        book(work, node)
    for node in range(len(work.state)):
        if rules.states[work.state[node]].acts:
            _exchange_offers(rules, people, phase, spells, work, node, _GIVING)


@pasted
def _happen(
    rules: Rules,
    people: People,
    phase: Phase,
    spells: Any,
    work: Work,
    node: int,
    totals: Any,
    log: Array,
) -> None:
    """Carry out a person's next event."""
    me = work.person[uint32(node)]
    work.progress[0].now = me.when
    cancel(work, node)
    lapsed = me.source >= 0 and work.person[uint32(me.source)].moves != me.source_moves
    if not lapsed:
        state, is_case = _where_to(rules, people, work, node)
        _enter(rules, work, node, state, is_case, totals)
        _note(log, work, node, me.source, is_case)
    now_in = rules.states[work.state[uint32(node)]]
    _own_next_event(rules, work, node)
    if now_in.catches:
        _exchange_offers(rules, people, phase, spells, work, node, _TAKING)
    book(work, node)
    if now_in.acts and not lapsed:
        _exchange_offers(rules, people, phase, spells, work, node, _GIVING)


@helper
def _infectious(rules: Rules, work: Work) -> int:
    total = 0
    for state in range(len(work.sizes)):
        total += work.sizes[state] * rules.states[state].infectious
    return total


@helper
def _close_day(rules: Rules, work: Work, counts: Array, totals: Any) -> None:
    """Write the day's row, which ends with the cases so far, and update the run's totals."""
    progress, active = work.progress[0], 0
    for state in range(len(work.sizes)):
        counts[progress.run, progress.day, state] = work.sizes[state]
        active += work.sizes[state] * rules.states[state].active
    counts[progress.run, progress.day, len(work.sizes)] = totals.infected
    infectious = _infectious(rules, work)
    if infectious > totals.peak_infectious:
        totals.peak_infectious, totals.time_to_peak = infectious, progress.day
    if active:
        totals.duration = np.nan
    elif np.isnan(totals.duration) or totals.duration < totals.last_infection:
        totals.duration = progress.day
    progress.day += 1


@helper
def _change_is_due(rules: Rules, phase: Phase, work: Work) -> bool:
    progress = work.progress[0]
    if progress.day == 0 or (phase.trigger != BY_DAY and progress.now != progress.day - 1):
        return False
    infectious = _infectious(rules, work)
    return is_due(phase.trigger, phase.level, progress.now, infectious, progress.ever_infectious)


@compiled_in_place
def advance(
    rules: Rules,
    people: People,
    phase: Phase,
    spells: Spells | None,
    work: Work,
    keys: Array,
    counts: Array,
    totals: Array,
    log: Array,
) -> int:
    """Carry on with a run for each key, until all are FINISHED or a change has FIRED.

    It is PAUSED now and then, and whenever the log is full. An empty log records nothing.
    """
    progress = work.progress[0]
    progress.effort = 0
    while progress.run < len(keys):
        mine = totals[progress.run]
        if not progress.begun:
            restart(work.rng, keys[progress.run], 0)
            _begin(rules, people, work, mine, log)
            progress.begun, progress.offers_made = True, False
            progress.effort += len(work.state) // 10 + int(work.horizon) // 10
        if not progress.offers_made:
            if _change_is_due(rules, phase, work):
                return FIRED
            _offer_afresh(rules, people, phase, spells, work)
            progress.offers_made = True
        while progress.day <= work.horizon:
            limit = float(progress.day)
            if phase.trigger == BY_DAY:
                limit = min(limit, phase.level)
            while True:
                node = next_due(work, limit, phase.indptr, phase.indices, phase.weights)
                if node == NOBODY:
                    break
                log_is_full = len(log) > 0 and progress.logged == len(log)
                if progress.effort > _STEP or log_is_full:
                    return PAUSED
                _happen(rules, people, phase, spells, work, node, mine, log)
                contacts = phase.indptr[uint32(node + 1)] - phase.indptr[uint32(node)]
                progress.effort += 1 + contacts // 16
            progress.now = limit
            if limit == progress.day:
                _close_day(rules, work, counts, mine)
            if _change_is_due(rules, phase, work):
                progress.offers_made = False
                return FIRED
        progress.run += 1
        progress.begun = False
    return FINISHED


@compiled_in_place
def start_clocks(rules: Rules, work: Work) -> None:
    """Begin the stage of everyone whose state has only now, by new rules, been given one."""
    for node in range(len(work.state)):
        me, state = work.person[node], rules.states[work.state[node]]
        if me.stage_end == np.inf:
            me.stage_end = work.progress[0].now + _stage_length(work.rng, state)


@compiled_in_place
def move_some(
    rules: Rules, work: Work, pool: Array, count: int, jump: Array, totals: Array, log: Array
) -> None:
    """Draw `count` of the people in `pool` (Knuth's selection sampling), and make them jump."""
    becomes, is_case = np.int64(jump[0].becomes), jump[0].is_case
    for k, node in enumerate(pool):
        if uniform(work.rng) * (len(pool) - k) < count:
            count -= 1
            _enter(rules, work, node, becomes, is_case, totals[work.progress[0].run])
            _note(log, work, node, np.int32(OUTSIDE), is_case)


@compiled_in_place
def rewrite_day(rules: Rules, work: Work, counts: Array, totals: Array) -> None:
    """Write the last row again, after people were moved at its very time."""
    progress, mine = work.progress[0], totals[work.progress[0].run]
    progress.day -= 1
    mine.peak_infectious, mine.time_to_peak = 0, 0
    for day in range(progress.day):
        infectious = 0
        for state in range(len(work.sizes)):
            infectious += counts[progress.run, day, state] * rules.states[state].infectious
        if infectious > mine.peak_infectious:
            mine.peak_infectious, mine.time_to_peak = infectious, day
    _close_day(rules, work, counts, mine)
