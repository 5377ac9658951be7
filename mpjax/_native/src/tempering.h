// Parallel tempering, the twin of mpjax/_backends/tempering.py.
#pragma once

#include "parameter.h"

namespace {

// The whole ladders among some paths. Indices count from the first of those.
class Ladders {
 public:
  Ladders(const Task& task, int64_t first, int64_t paths)
      : task(task), first(first), count(paths / task.ladder), holder(paths) {
    for (int32_t i = 0; i < count * task.ladder; ++i) holder[task.places[first + i] - first] = i;
  }

  // Offer neighbouring temperatures a swap: even pairs after even sweeps, odd after odd.
  void swap(const float* energy, const float* log_uniform, int32_t sweep) {
    const float* beta = task.beta + first;
    int32_t *places = task.places + first, *swaps = task.swaps + first;
    const int32_t counted = sweep >= task.count_swaps_from, offset = first, ladder = task.ladder;
    for (int32_t start = 0; start < count * ladder; start += ladder) {
      for (int32_t i = start + sweep % 2; i + 1 < start + ladder; i += 2) {
        const int32_t a = holder[i], b = holder[i + 1];
        const int32_t accept = (beta[i + 1] - beta[i]) * (energy[b] - energy[a]) > log_uniform[i];
        const int32_t change = (a ^ b) & -accept;  // a branch would be mispredicted
        holder[i] = a ^ change;
        holder[i + 1] = b ^ change;
        places[a] = offset + i + accept;
        places[b] = offset + i + 1 - accept;
        swaps[i] += accept & counted;
      }
    }
  }

 private:
  const Task& task;
  const int64_t first, count;
  Array<int32_t> holder;  // of each place
};

}  // namespace
