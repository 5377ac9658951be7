// Many sweeps of a few blocks, while they are in cache. Compiled once for each instruction set.
#include "bits/bundle.h"
#include "tempering.h"

namespace {

constexpr int64_t kSpinsWorthAThread = 1 << 17;  // in one sweep

template <class Job>
void for_each(int64_t count, int64_t threads, Job job) {
  if (count > 1 && threads > 1) {
    return in_parallel(count, threads, [](void* job, int64_t i) { (*(Job*)job)(i); }, &job);
  }
  for (int64_t i = 0; i < count; ++i) job(i);
}

// A team is blocks that go in step. Its `units` are those blocks, or bundles of them.
template <int C, class Unit>
void advance_team(const Task& task, int64_t first, Array<Block<C>>& blocks, Array<Unit>& units,
                  int64_t threads) {
  const bool tempers = task.ladder > 1;
  Ladders ladders(task, first, tempers ? blocks.size() : 0);
  int32_t sweep = task.first_sweep;
  for (int64_t step = 0; step < task.steps; ++step) {
    for (int32_t left = task.interval; left > 0; --left, ++sweep) {
      for_each(units.size(), threads, [&](int64_t i) {
        const bool measures = left == 1 || tempers;
        units[i].sweep(sweep, measures);
        if (measures) units[i].measure(left == 1);
      });
      if (tempers) ladders.swap(blocks, sweep);
    }
    if (task.interval == 0) {
      for (Unit& unit : units) unit.measure(true);
    }
    for (Block<C>& block : blocks) block.write_record(step);
    if (task.states) {
      for (Unit& unit : units) unit.store_state(step);
    }
  }
}

// The fewest blocks that end where a ladder ends.
int64_t whole_ladders(const Task& task) {
  int64_t blocks = 1;
  while (blocks * kLanes % task.ladder) ++blocks;
  return blocks;
}

// Bundles are as full as they can be while all threads have the same work.
int64_t team_size(const Task& task, bool bundled) {
  const int64_t step = whole_ladders(task);
  if (!bundled || step >= kBundle) return step;
  const int64_t steps = groups(task.blocks, step);
  const int64_t rounds = groups(steps, kBundle / step * task.threads);
  return step * groups(steps, rounds * task.threads);
}

// Long ladders make too few teams for the threads. On a large lattice these then share each sweep.
int64_t threads_in_team(const Task& task) {
  const int64_t step = whole_ladders(task), blocks = least(step, task.blocks);
  if (task.blocks >= step * task.threads) return 1;
  const int64_t worthwhile = blocks * kLanes * task.sites / kSpinsWorthAThread;
  const int64_t busy = least(least(task.threads, blocks), worthwhile);
  return busy > task.blocks / step && busy > 1 ? busy : 1;
}

template <int C>
void advance_teams(const Task& task) {
  const bool bundled = C == 1 && Bundle::serves(task);
  const int64_t size = team_size(task, bundled), threads = threads_in_team(task);
  const Route route(task, task.streams > 1 && !bundled);
  const Waves waves(task, route);

  for_each(groups(task.blocks, size), threads > 1 ? 1 : task.threads, [&](int64_t team) {
    const int64_t first = team * size, count = least(size, task.blocks - first);
    Array<Block<C>> blocks(count);
    for (int64_t i = 0; i < count; ++i) blocks.add(task, route, waves, first + i);
    if constexpr (C == 1) {
      if (bundled) {
        const int64_t each = groups(count, threads * groups(count, threads * kBundle));
        Array<Bundle> bundles(groups(count, each));
        for (int64_t i = 0; i < count; i += each) {
          bundles.add(task, &blocks[i], least(each, count - i));
        }
        return advance_team(task, first, blocks, bundles, threads);
      }
    }
    advance_team(task, first, blocks, blocks, threads);
  });
}

}  // namespace

void mpjax::INSTRUCTION_SET::advance(const Task& task) {
  if (task.blocks == 0) return;
  if (task.components == 1) advance_teams<1>(task);
  if (task.components == 2) advance_teams<2>(task);
  if (task.components == 3) advance_teams<3>(task);
}
