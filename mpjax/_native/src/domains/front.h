// The order in which a crew of threads visits the slabs of one path.
//
// A slab may enter a phase, which is some colours of one update, once its neighbours have ended the
// phase before. Any such order gives the same spins, since each slab has its own random numbers.
// So a thread takes its slabs through several phases in one pass over their memory.
#pragma once

#include "crew.h"
#include "slabs.h"

namespace {

// One member's slabs.
class Front {
 public:
  double waited = 0;  // seconds, for other members

  // A pass has up to `phases_in_a_pass`.
  Front(const Slabs& slabs, int64_t first, int64_t stop, int64_t phases_in_a_pass)
      : first(first), stop(stop), slabs(slabs.count), most(phases_in_a_pass),
        ends(slabs.cut.ends) {}

  // Calls `visit(slab, phase, end)`, where `end` is the slab's number among the ends, or -1.
  // `made` counts each slab's phases, of which there were `before`.
  template <class Visit>
  void travel(Signal* made, int64_t before, int64_t phases, Visit visit) {
    auto step = [&](int64_t slab, int64_t phase) {
      const int64_t end = await_neighbours(made, slab, before + phase);
      visit(slab, phase, end);
      made[slab].set(before + phase + 1);
    };
    for (int64_t done = 0, passes = groups(phases, most); passes > 0; --passes) {
      const int64_t count = groups(phases - done, passes);
      // First all that needs nothing of this pass from far slabs, and then what is left.
      for (int64_t lead = first; lead < stop + count - 1; ++lead) {
        for (int64_t k = 0; k < count && lead - k >= first; ++k) {
          if (lead - k < stop && k <= depth(lead - k)) step(lead - k, done + k);
        }
      }
      // There the borders go first, since other members wait for those.
      for (int64_t lead = 1; lead < 2 * count - 2; ++lead) {
        for (int64_t k = lead / 2 + 1; k <= lead && k < count; ++k) {
          at_depth(lead - k, [&](int64_t slab) { step(slab, done + k); });
        }
      }
      done += count;
    }
  }

 private:
  const int64_t first, stop, slabs, most;
  const mpjax::Numbers ends;

  // The distance to a border: a slab that has a far neighbour, or one of another member.
  int64_t depth(int64_t slab) const {
    int64_t distance = least(slab - first, stop - 1 - slab);
    for (int64_t end = 0; end < ends.size; ++end) {
      distance = least(distance, slab > ends[end] ? slab - ends[end] : ends[end] - slab);
    }
    return distance;
  }

  template <class Use>
  void at_depth(int64_t distance, Use use) const {
    for (int64_t border = first, next; border < stop; border = next) {
      next = border + 1 < stop ? stop - 1 : stop;
      for (int64_t end = 0; end < ends.size; ++end) {
        if (ends[end] > border) next = least(next, ends[end]);
      }
      const int64_t low = border + distance, high = next - distance;
      if (low <= high) use(low);
      if (low < high && distance) use(high);
    }
  }

  // The ends write to each other, and may hold neighbours of one colour. So they take turns.
  int64_t await_neighbours(const Signal* made, int64_t slab, int64_t phases) {
    if (slab > 0) waited += made[slab - 1].await(phases);
    if (slab + 1 < slabs) waited += made[slab + 1].await(phases);
    int64_t own = ends.size - 1;
    while (own >= 0 && ends[own] != slab) --own;
    for (int64_t end = 0; own >= 0 && end < ends.size; ++end) {
      waited += made[ends[end]].await(phases + (end < own));
    }
    return own;
  }
};

}  // namespace
