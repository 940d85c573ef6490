"""The steady state of a level between given faces."""

from ..errors import BadKey, ConvergenceError
from ..stack.interface import Faces
from .equations import Equations
from .level import Level
from .root import find_root
from .setting import Setting
from .state import State
from .terms import all_terms

_SLACK = 10  # times the estimated error, by which a temperature may pass a limit


def steady_state(level: Level, faces: Faces, start: State | None = None) -> State:
    """`start` is a solution on another level."""
    setting = Setting(level, faces)
    equations = Equations(setting, all_terms(setting))
    guess = equations.first_guess
    # At 0 K throughout, the Jacobian of T⁴ vanishes.
    if not len(guess) or not (setting.hottest or equations.power):
        return State(equations, equations.field(guess), 0.0)
    if start is not None and not equations.is_linear:
        guess = level.space.carried(start.field.u, start.level.space)[setting.free]
    elif (simpler := [term.simplified() for term in equations.terms]) != equations.terms:
        guess = find_root(Equations(setting, simpler), guess)[0]
    try:
        root, last_step = find_root(equations, guess)
    except ConvergenceError:
        for term in equations.terms:  # a property that loses its meaning is the likely cause
            term.require_valid(equations.field(guess), 0.0)
        raise
    return State(equations, equations.field(root), last_step)


def require_meaning(state: State, error: float) -> None:
    """Refuse a solution that has none, by more than its relative `error` explains."""
    terms, slack = state.equations.terms, _SLACK * error * state.hottest
    cooling_key = next((term.cooling_key for term in terms if term.cooling_key), None)
    if cooling_key and min(state.field.temperature.min(), state.probe_temperature.min()) < -slack:
        raise BadKey(
            cooling_key,
            " is a sink that takes more heat than can reach it, so there is no steady state: the "
            "temperature would have to fall below 0 K. Weaken the sink, or warm the walls",
        )
    for term in terms:
        term.require_valid(state.field, slack)
