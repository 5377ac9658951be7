"""What is kept of a plan's paths, and the room for it."""

import numpy as np

from mpjax._machine import require_memory
from mpjax._measurements.recorder import Recorder
from mpjax._measurements.samples import Samples
from mpjax._model.spaces.space import LOOSE_TOLERANCE
from mpjax._running.active import ActivePaths
from mpjax._running.plan import Plan
from mpjax._running.progress import Lowest, Sampling
from mpjax._text import counted

_BYTES_PER_COLUMN = 12  # a float32 record and a float64 sample
_BYTES_PER_MEASUREMENT = 32  # the statistics' temporaries


def bytes_per_item(plan: Plan, recorder: Recorder) -> int:
    model = plan.conditions.model
    kept = model.lattice.sites * model.components if plan.keep_spins else 0
    measurement = _BYTES_PER_COLUMN * recorder.columns + _BYTES_PER_MEASUREMENT
    measurements = plan.measurements + 2 * plan.quenched
    return plan.schedules.stops * (measurements * measurement + 8 * kept + 8)


def require_room(plan: Plan, recorder: Recorder) -> None:
    control = plan.control()
    size = sum(each.items * bytes_per_item(each, recorder) for each in (plan, control) if each)
    conditions = plan.schedules.temperature.size
    remedy = " or times" if plan.times else ", conditions or measurements, or a longer interval"
    require_memory(
        size,
        f"The samples of {counted(plan.paths, 'path')} at {counted(conditions, 'condition')}, "
        f"with {counted(plan.measurements, 'measurement')} each,",
        f"Use fewer paths{remedy}{', or keep no spins' * plan.keep_spins}.",
    )


def make_room(sampling: Sampling, plan: Plan, recorder: Recorder) -> None:
    if sampling.records is not None and len(sampling.records) >= plan.items:
        return
    require_room(plan, recorder)
    one_path = plan.conditions.model.lattice.sites, plan.conditions.model.components

    def grown(old: np.ndarray | None, shape: tuple[int, ...], dtype: type) -> np.ndarray:
        new: np.ndarray = np.zeros((plan.items, plan.schedules.stops, *shape), dtype)
        if old is not None:
            new[: len(old)] = old
        return new

    if sampling.windows is not None or (plan.quenched and sampling.records is None):
        watched = 2 + plan.conditions.model._space.dimension + bool(plan.conditions.disorder)
        sampling.windows = grown(sampling.windows, (2, watched), np.float64)
    sampling.records = grown(sampling.records, (plan.measurements, recorder.columns), np.float32)
    sampling.swaps = grown(sampling.swaps, (), np.int32)
    if plan.keep_spins:
        sampling.spins = grown(sampling.spins, one_path, np.float32)
    if plan.keeps_lowest and sampling.lowest is None:
        models = len(plan.conditions.models)
        sampling.lowest = Lowest(
            energy=np.full(models, np.inf, np.float32),
            origin=np.zeros(models, np.int64),
            spins=np.zeros((models, *one_path), np.float32),
        )


def keep_records(
    sampling: Sampling, items: range, stop: int, taken: int, records: np.ndarray
) -> None:
    assert sampling.records is not None
    sampling.records[items.start : items.stop, stop, taken : taken + records.shape[1]] = records


def add_to_window(
    sampling: Sampling, items: range, stop: int, window: int, looks: Samples, look: int
) -> None:
    """One look at a time, so that the rounding does not depend on where a run pauses."""
    if sampling.windows is not None:
        sums = sampling.windows[items.start : items.stop, stop, window]
        sums[:, 0] += looks.energy[:, look]
        sums[:, 1] += looks.order_parameter[:, look]
        sums[:, 2 : 2 + looks.magnetization.shape[-1]] += looks.magnetization[:, look]
        if looks.overlap_squared is not None:
            sums[:, -1] += looks.overlap_squared[:, look]


def end_stop(sampling: Sampling, plan: Plan, items: range, stop: int, paths: ActivePaths) -> None:
    assert sampling.records is not None and sampling.swaps is not None
    if plan.keep_spins or not plan.update._built_in:
        spins = paths.read_spins(paths.batch.spins)
        _require_in_space(plan, spins)
        if sampling.spins is not None:
            sampling.spins[paths.owners(), stop] = spins
    if not np.isfinite(sampling.records[items.start : items.stop, stop]).all():
        raise ValueError(
            "An observable or a term gave NaN or infinity. Make it finite for all spins."
        )
    if plan.tempering:
        sampling.swaps[items.start : items.stop, stop] = paths.read(paths.batch.swaps)
    if sampling.lowest is not None:
        origins = np.asarray(items) * plan.schedules.stops + stop
        _keep_lowest(sampling.lowest, origins, paths)


def _require_in_space(plan: Plan, spins: np.ndarray) -> None:
    space = plan.conditions.model._space
    misses = space.misses(spins)
    if not misses.max() < LOOSE_TOLERANCE:
        fault = space.fault_of(spins.reshape(-1, space.components)[misses.argmax()])
        raise ValueError(f"The update {plan.update} must return {space.described}, but {fault}")


def _keep_lowest(lowest: Lowest, origins: np.ndarray, paths: ActivePaths) -> None:
    assert paths.batch.lowest is not None
    energy, model_index = paths.read((paths.batch.lowest.energy, paths.batch.model_index))
    ranked = np.argsort(energy, kind="stable")
    models, first = np.unique(model_index[ranked], return_index=True)
    best = ranked[first]
    tied = energy[best] == lowest.energy[models]
    wins = (energy[best] < lowest.energy[models]) | (tied & (origins[best] < lowest.origin[models]))
    if wins.any():
        models, best = models[wins], best[wins]
        lowest.energy[models], lowest.origin[models] = energy[best], origins[best]
        lowest.spins[models] = paths.read_spins(paths.batch.lowest.spins)[best]
