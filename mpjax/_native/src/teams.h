// Many sweeps of a few blocks, while they are in cache.
#pragma once

#include "block.h"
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
template <class Own, class Unit>
void advance_team(const Task& task, int64_t first, Array<Block<Own>>& blocks, Array<Unit>& units,
                  int64_t threads) {
  const bool tempers = task.ladder > 1;
  Ladders ladders(task, first * kLanes, tempers ? blocks.size() * kLanes : 0);
  Array<Real> energies(blocks.size()), logarithms(blocks.size());
  int32_t sweep = task.first_sweep;
  for (int64_t step = 0; step < task.steps; ++step) {
    for (int32_t left = task.interval; left > 0; --left, ++sweep) {
      for_each(units.size(), threads, [&](int64_t i) {
        const bool measures = left == 1 || tempers;
        units[i].sweep(sweep, measures);
        if (measures) units[i].measure(left == 1);
      });
      if (!tempers) continue;
      for (int64_t i = 0; i < blocks.size(); ++i) {
        energies[i] = blocks[i].record[0];
        logarithms[i] = kLn2 * log2_uniform(blocks[i].draw.word());
      }
      ladders.swap((float*)energies.begin(), (float*)logarithms.begin(), sweep);
    }
    if (task.interval == 0) {
      for (Unit& unit : units) unit.measure(true);
    }
    for (Block<Own>& block : blocks) block.write_record(step);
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

// Long ladders make too few teams for the threads. On a large lattice these then share each sweep.
int64_t threads_in_team(const Task& task) {
  const int64_t step = whole_ladders(task), blocks = least(step, task.blocks);
  if (task.blocks >= step * task.threads) return 1;
  const int64_t worthwhile = blocks * kLanes * task.sites / kSpinsWorthAThread;
  const int64_t busy = least(least(task.threads, blocks), worthwhile);
  return busy > task.blocks / step && busy > 1 ? busy : 1;
}

// Calls `advance(first block, blocks, threads)` for teams of `size` blocks.
template <class Own, class Advance>
void for_each_team(const Task& task, int64_t size, const Route& route, Advance advance) {
  const int64_t threads = threads_in_team(task);
  const Waves waves(task, route);
  for_each(groups(task.blocks, size), threads > 1 ? 1 : task.threads, [&](int64_t team) {
    const int64_t first = team * size, count = least(size, task.blocks - first);
    Array<Block<Own>> blocks(count);
    for (int64_t i = 0; i < count; ++i) blocks.add(task, route, waves, first + i);
    advance(first, blocks, threads);
  });
}

template <class Own>
void advance_blocks(const Task& task) {
  auto advance = [&](int64_t first, Array<Block<Own>>& blocks, int64_t threads) {
    advance_team(task, first, blocks, blocks, threads);
  };
  for_each_team<Own>(task, whole_ladders(task), Route(task, task.streams > 1), advance);
}

}  // namespace
