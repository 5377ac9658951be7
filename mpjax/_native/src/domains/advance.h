// Sharing out the paths of a large crystal among threads.
#pragma once

#include "../teams.h"
#include "in_numbers.h"
#include "ladder.h"

namespace {

// Each thread takes whole ladders while there are enough. Those that are left over get crews.
// `with_ladder(model, threads, use)` makes a `Ladder` for a model, and passes it to `use`.
template <class WithLadder>
void advance_in_domains(const Task& task, WithLadder with_ladder) {
  auto share = [&](int64_t next, int64_t stop, int64_t workers) {
    auto take = [&] { return __atomic_fetch_add(&next, 1, __ATOMIC_RELAXED); };
    auto model_of = [&](int64_t ladder) { return task.model_index[ladder * task.ladder]; };
    for_each(least(workers, stop - next), workers, [&](int64_t) {
      for (int64_t own = take(); own < stop;) {
        const int32_t number = model_of(own);
        with_ladder(Model(task, number), task.threads / workers, [&](auto& ladder) {
          for (; own < stop && model_of(own) == number; own = take()) {
            ladder.advance(own * task.ladder);
          }
        });
      }
    });
  };
  const int64_t ladders = task.blocks / task.ladder, left_over = ladders % task.threads;
  share(0, ladders - left_over, task.threads);
  share(ladders - left_over, ladders, left_over);
}

template <class Form, class Use>
void with_ladder_in(const Task& task, const Cut& cut, const Model& model, int64_t threads,
                    Use use) {
  Ladder<Form> ladder(task, cut, model, threads);
  use(ladder);
}

// The entry of any kind of spin that has no faster form than numbers.
template <class Own>
void advance_paths(const Task& task) {
  if (!task.cut_count) return advance_blocks<Own>(task);
  advance_in_domains(task, [&](const Model& model, int64_t threads, auto use) {
    with_ladder_in<InNumbers<Own>>(task, task.cuts[0], model, threads, use);
  });
}

}  // namespace
