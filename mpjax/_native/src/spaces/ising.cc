// Ising spins: in bundles of bits where the model allows, and otherwise as any other kind.
#include "../bits/bundle.h"
#include "../domains/advance.h"
#include "../domains/in_bits.h"

namespace {

// Bundles are as full as they can be while all threads have the same work.
int64_t blocks_in_team(const Task& task) {
  const int64_t step = whole_ladders(task);
  if (step >= kBundle) return step;
  const int64_t steps = groups(task.blocks, step);
  const int64_t rounds = groups(steps, kBundle / step * task.threads);
  return step * groups(steps, rounds * task.threads);
}

void advance_bundles(const Task& task) {
  auto advance = [&](int64_t first, Array<Block<Ising>>& blocks, int64_t threads) {
    const int64_t count = blocks.size();
    const int64_t each = groups(count, threads * groups(count, threads * kBundle));
    Array<Bundle> bundles(groups(count, each));
    for (int64_t i = 0; i < count; i += each) bundles.add(task, &blocks[i], least(each, count - i));
    advance_team(task, first, blocks, bundles, threads);
  };
  for_each_team<Ising>(task, blocks_in_team(task), Route(task, false), advance);
}

void advance_domains(const Task& task) {
  advance_in_domains(task, [&](const Model& model, int64_t threads, auto use) {
    if (InBits::serves(model)) {
      with_ladder_in<InBits>(task, task.cuts[1], model, threads, use);
    } else {
      with_ladder_in<InNumbers<Ising>>(task, task.cuts[0], model, threads, use);
    }
  });
}

}  // namespace

void mpjax::INSTRUCTION_SET::advance_ising(const Task& task) {
  if (task.cut_count) return advance_domains(task);
  Bundle::serves(task) ? advance_bundles(task) : advance_blocks<Ising>(task);
}
