"""One try at a run in time. The coarser level also takes longer steps, so the difference sees them.

Errors are relative to each variable's largest magnitude in the whole run, after t = 0.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from tqdm import tqdm

from ..errors import RunInterrupted
from ..fields.variables import point_fields
from ..polynomials import Array
from ..spectrum.planck import SIGMA
from ..stack.interface import Faces
from ..transient.history import history_fields
from ..transient.march import March, breaks
from ..transient.timeline import Timeline
from .estimate import Comparison, optical_results
from .indicators import cell_indicators
from .levels import Levels
from .trial import Trial

_STEP_ACCURACY = 0.15  # of the finer level, over the plan's target
_COARSER_STEPS = 6  # the coarser level's accuracy over that
_UNEXPLAINED, _TIGHTER = 10, 8  # an error this far above what the cells show comes from the steps
_FINEST_STEPS = 3e-13
# T is compared at every time, and the rest at these many: spread out, just after breaks, and at T's worst.
_SPREAD, _AFTER_BREAKS, _WORST = 8, 8, 3
_PAST_FRONTS = 0.2  # the weight of a cell's roughness between the output times
_LEAST_FLUX = 0.02  # of the mean flux; much less, and the rounding of a settled run would show
_LEAST_ENERGY = 1e-3  # of the heat that spans the run's temperatures, and its square of that held
_INTERPOLATION_SHARE = 0.2  # of the tolerance, beyond which every output time is solved
_NOT_PROMISED = ("conductive_flux", "incident_radiation", "band_flux", "cell_temperature", "t")
_OF_MESH = ("cell_edges", "cell_temperature", "S", "U")
_PATIENCE_SECONDS = 1.0  # before a progress bar shows

_History = tuple[dict[str, Array], dict[str, Array]]


@contextmanager
def _progress(end: float) -> Iterator[Callable[[int], Callable[[float], None]]]:
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    layout = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}]"
    with tqdm(
        total=2 * end, disable=not on_terminal, leave=False, delay=_PATIENCE_SECONDS, bar_format=layout
    ) as bar:

        def report(time: float, lap: int) -> None:
            bar.desc = f"t = {time:.3g} s, pass {lap + 1} of 2"
            bar.update(lap * end + time - bar.n)

        yield lambda lap: lambda time: report(time, lap)


class TransientTrial:
    error: float

    def __init__(self, levels: Levels, faces: Faces, last: Trial | None) -> None:
        self._pace: float = last._next_pace if isinstance(last, TransientTrial) else _STEP_ACCURACY
        times = levels.fine.problem.request.times
        assert times is not None
        self._breaks = breaks(faces, float(times.max()))
        may_thin = (
            last._timeline.is_thinned if isinstance(last, TransientTrial) else _is_smooth(levels, faces)
        )
        self._run(levels, faces, Timeline(np.sort(times), self._breaks if may_thin else []), last)
        if self._timeline.is_thinned:
            error = self._interpolation_error()
            if error > _INTERPOLATION_SHARE * levels.fine.problem.request.tolerance:
                self._run(levels, faces, Timeline(np.sort(times), []), last)
            else:
                self.error += error

    def _run(self, levels: Levels, faces: Faces, timeline: Timeline, last: Trial | None) -> None:
        accuracy, self._timeline = max(self._pace * levels.plan.target, _FINEST_STEPS), timeline
        self._coarse, self._fine = (
            March(levels.coarse, faces, timeline.solved, _COARSER_STEPS * accuracy),
            March(levels.fine, faces, timeline.solved, accuracy),
        )
        self._history: _History | None = None
        try:
            with _progress(float(timeline.solved[-1])) as reporter:
                for lap, march in enumerate((self._coarse, self._fine)):
                    march.run(reporter(lap))
        except KeyboardInterrupt:
            raise RunInterrupted(self._finished(last)) from None
        self._compare()

    def _interpolation_error(self) -> float:
        self._history, later = _history(self._fine), self._fine.times > 0
        return max(
            self._timeline.error(values) / max(np.abs(values[later]).max(), self._floors.get(name, 1e-300))
            for name, values in self._history[0].items()
            if name not in _NOT_PROMISED
        )

    def _finished(self, last: Trial | None) -> dict[str, Array] | None:
        """The most that is known. The coarser level alone has no estimate."""
        if last is not None:
            return last.fields(True) | {"estimated_error": np.array(last.error)}
        if len(self._fine.instants) == len(self._coarse.instants) > 0:
            self._compare()
            return self.fields(True) | {"estimated_error": np.array(self.error)}
        return (
            self._spread(_history(self._coarse), True) | {"estimated_error": np.array(np.nan)}
            if self._coarse.instants
            else None
        )

    def _compare(self) -> None:
        coarse, fine = self._coarse, self._fine
        later = (
            np.flatnonzero(fine.times[: len(fine.instants)] > 0)
            if fine.times[len(fine.instants) - 1]
            else np.zeros(1, np.intp)
        )
        basis, held = fine.level.operator.basis, fine.level.sampling.held
        rough = coarse.node_temperatures()[later][:, held] @ coarse.level.operator.basis.values(basis.nodes)
        in_time = np.abs(rough - fine.node_temperatures()[later][:, held]).max(axis=(1, 2))
        after_breaks = np.unique(
            fine.times[later].searchsorted(self._breaks, side="right").clip(max=len(later) - 1)
        )
        spread = np.geomspace(1, len(later), _SPREAD).round().astype(np.intp) - 1
        chosen = later[
            np.unique(
                np.hstack(
                    [
                        spread,
                        after_breaks[np.argsort(-in_time[after_breaks])[:_AFTER_BREAKS]],
                        np.argsort(-in_time)[:_WORST],
                    ]
                )
            )
        ]
        states = [fine.state(at) for at in chosen.tolist()]
        scales = np.max(
            [
                [
                    np.abs(each).max()
                    for each in (state.temperature, state.fluxes.radiative, state.fluxes.heat)
                ]
                for state in states
            ],
            axis=0,
        )
        # Where the outputs miss all the action, fluxes are measured against the mean that moved the heat.
        span = float(np.ptp(fine.reached))
        mean = fine.heat_capacity * span / (fine.times[later[-1]] or np.inf)
        least_fluxes = np.array([0, min(mean, 4 * SIGMA * fine.reached[1] ** 3 * span), mean])
        scales = np.maximum(scales, _LEAST_FLUX * least_fluxes)
        self._comparisons = [
            Comparison(coarse.state(at), state, scales.tolist())
            for at, state in zip(chosen.tolist(), states, strict=True)
        ]

        energy = fine.stored_energy()
        least = fine.heat_capacity * (_LEAST_ENERGY * span + _LEAST_ENERGY**2 * fine.reached[1])
        moved = max(np.abs(energy).sum(axis=1).max(), least, 1e-300)
        in_energy = (
            np.abs(coarse.stored_energy()[: len(energy)].sum(axis=1) - energy.sum(axis=1)).max() / moved
        )
        self._floors = {
            "radiative_flux": scales[1] + 1e-300,
            "heat_flux": scales[2] + 1e-300,
            "stored_energy": moved,
        }
        self.discretisation = max(in_energy, *(each.discretisation for each in self._comparisons))
        self.rounding = max(each.rounding for each in self._comparisons)
        self.error = max(in_energy, *(each.error for each in self._comparisons))
        self.reached = fine.reached[0], max(fine.reached[1], states[0].hottest)

    @property
    def _next_pace(self) -> float:
        return self._pace / (_TIGHTER if self.discretisation > _UNEXPLAINED * self.indicators().max() else 2)

    def indicators(self) -> Array:
        past = _PAST_FRONTS * self._fine.roughness / self._comparisons[0].temperature_scale
        return np.max([past, *map(cell_indicators, self._comparisons)], axis=0)

    def missing_edges(self) -> list[Array]:
        return [np.empty(0)] * len(self._fine.level.mesh.layers)

    def fields(self, with_mesh: bool) -> dict[str, Array]:
        return self._spread(self._history or _history(self._fine), with_mesh)

    def _spread(self, history: _History, with_mesh: bool) -> dict[str, Array]:
        fields = {name: self._timeline.spread(values) for name, values in history[0].items()} | history[1]
        return {name: values for name, values in fields.items() if with_mesh or name not in _OF_MESH}


def _history(march: March) -> _History:
    edges = [layer.edges for layer in march.level.mesh.layers]
    return history_fields(march, lambda state: point_fields(state) | optical_results(state), edges)


def _is_smooth(levels: Levels, faces: Faces) -> bool:
    """Whether the faces are linear in time between their breaks, and no property has a kink in T."""
    properties = [
        each for layer in levels.fine.problem.layers for each in (layer.conductivity, layer.specific_heat)
    ]
    is_linear = all(each.curve.coefficients.shape[1] <= 2 for face in faces for _, each in face.schedules)
    return is_linear and all(each.is_smooth for each in properties if each)
