"""The loop that takes a plan's paths through the engine, a group and a call at a time."""

import dataclasses
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from mpjax._backends.batch import Steps
from mpjax._running import collect
from mpjax._running.active import ActivePaths
from mpjax._running.engine import Engine
from mpjax._running.pace import Pace
from mpjax._running.plan import Plan
from mpjax._running.progress import Group, Sampling
from mpjax._running.session import Session
from mpjax._updates.cones import tuning_rounds


def sample(
    plan: Plan, engine: Engine, session: Session[Any, Any], sampling: Sampling, title: str
) -> None:
    """Run whatever is left of the plan. `title` is for the progress bar."""
    collect.make_room(sampling, plan, engine.recorder)
    cost = plan.length + 1  # of an item, whose start counts as a sweep
    spent = sampling.done * cost + sum(group.count * group.sweep for group in sampling.begun)
    with session.progress_bar(title, plan.items * cost, spent) as report:
        driver = _Driver(plan, engine, session, sampling, report)
        while sampling.done < plan.items:
            if not sampling.begun:
                sampling.begun.append(Group(_next_count(plan, engine, sampling.done)))
            sampling.begun[:1] = _split(sampling.begun[0], engine.shapes.room(plan))
            driver.finish(sampling.begun[0])


def compile_ahead(plan: Plan, engine: Engine) -> bool:
    """For studies that time their runs. Returns whether this engine had yet to run such a batch."""
    items = min(plan.items, engine.shapes.room(plan))
    is_new = engine.shapes.of(plan, items) not in engine.used_shapes
    if is_new:
        ActivePaths(engine, plan, range(items)).advance(Steps(None, 1, 0, interval=0))
    return is_new


class _Driver:
    def __init__(
        self,
        plan: Plan,
        engine: Engine,
        session: Session[Any, Any],
        sampling: Sampling,
        report: Callable[[float], None],
    ) -> None:
        self.plan, self.engine, self.session = plan, engine, session
        self.sampling, self.report = sampling, report
        model = plan.conditions.model
        self.pace = Pace(model.lattice.sites, session.call_seconds)

        rounds, length = map(int, tuning_rounds(plan.sweeps))
        rounds = rounds if plan.update._tunes(model._space) else 0
        self.tuning = range(length, rounds * length + 1, length)  # the sweeps of a stop to end on
        self.visits = np.int64(length * model.lattice.sites)  # in a round of tuning

    def finish(self, group: Group) -> None:
        plan, done = self.plan, self.sampling.done
        items = range(done, done + group.count)
        stop = group.measured // plan.measurements
        paths = ActivePaths(self.engine, plan, items, stop, plan.heat(group.sweep), group.state)

        def keep_state() -> None:
            group.state = paths.save()

        while self.sampling.done < items.stop:
            began, before = time.perf_counter(), group.sweep
            self._advance(group, items, paths)
            seconds = self.session.pause(time.perf_counter() - began, keep_state)
            self.pace.note(seconds, group.sweep - before, paths.lanes_in_use)

    def _advance(self, group: Group, items: range, paths: ActivePaths) -> None:
        """One call of the engine, and whatever falls due at its end."""
        plan = self.plan
        stop, taken = divmod(group.measured, plan.measurements)
        made = group.sweep - plan.sweeps_before(stop)
        due = plan.sweeps_to_measure(stop) + taken * plan.interval
        affordable = self.pace.sweeps(paths.lanes_in_use)
        count, interval = self._next_steps(made, due, taken, affordable, paths.shape.capacity)
        made += count * interval
        measures = made >= due
        steps = Steps(
            blocks=None,
            first_sweep=group.sweep + 1,
            measurements=count,
            interval=interval,
            count_swaps_from=plan.counted_sweeps(stop).start,
            kept=measures,
        )
        records = paths.advance(steps)
        group.sweep += count * interval
        self.report(group.count * count * interval)

        if made in self.tuning:
            paths.retune(self.visits)
        if made in plan.coolings:
            paths.cool(plan.heat(made))
        if not taken:
            sweeps = made - interval * np.arange(count)[::-1]
            self._look(items, stop, sweeps.tolist(), paths, records)
        if not measures:
            return
        collect.keep_records(self.sampling, items, stop, taken, paths.read_records(records, count))
        group.measured += count
        if taken + count < plan.measurements:
            return
        collect.end_stop(self.sampling, plan, items, stop, paths)
        if stop + 1 < plan.schedules.stops:
            paths.move_to(stop + 1)
        else:
            self.sampling.done = items.stop
            self.sampling.begun.pop(0)
            self.report(group.count)

    def _look(
        self, items: range, stop: int, sweeps: list[int], paths: ActivePaths, records: jax.Array
    ) -> None:
        """Add to the windows those of the records, taken after `sweeps`, that lie in one."""
        windows = self.plan.windows
        looks = [
            (number, look)
            for look, sweep in enumerate(sweeps)
            for number, window in enumerate(windows)
            if sweep in window
        ]
        if looks:
            flat = self.plan.schedules.flat
            model_index = flat.model_index[np.asarray(items) % len(flat.model_index), stop]
            recorded = paths.read_records(records, len(sweeps))
            samples = self.engine.recorder.samples(recorded, model_index)
            for window, look in looks:
                collect.add_to_window(self.sampling, items, stop, window, samples, look)

    def _next_steps(
        self, made: int, due: int, taken: int, affordable: int, capacity: int
    ) -> tuple[int, int]:
        """The steps and interval of a call that runs past nothing that falls due."""
        plan = self.plan
        to_measurement = due - made
        just_measured = taken > 0 and to_measurement == plan.interval
        if just_measured and plan.interval <= affordable:
            left = plan.measurements - taken
            return min(affordable // plan.interval, capacity, left), plan.interval
        changes = [sweep - made for sweep in (*self.tuning, *plan.coolings) if sweep > made]
        free = min(affordable, to_measurement, *changes)
        for window in plan.windows:
            if made in window:  # several looks in one call, but not with the first measurement
                count = min(free, to_measurement - 1, window[-1] - made) // window.step
                if count > 0:
                    return min(count, capacity), window.step
        looks = [sweep - made for window in plan.windows for sweep in window if sweep > made]
        return 1, min([free, *looks])


def _next_count(plan: Plan, engine: Engine, done: int) -> int:
    """The items of the next group."""
    most = min(engine.shapes.room(plan), plan.items - done)
    if engine.realisations is None:
        return most
    first, count = done // plan.together, most // plan.together
    return plan.together * engine.realisations.sharing_a_batch(plan.seed, first, count)


def _split(group: Group, room: int) -> list[Group]:
    """A group begun on more devices than there are now goes on in pieces."""
    if group.count <= room or group.state is None:
        return [group]
    return [
        dataclasses.replace(
            group, count=min(room, group.count - first), state=group.state[first : first + room]
        )
        for first in range(0, group.count, room)
    ]
