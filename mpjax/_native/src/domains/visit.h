// What a form of the spins, `InNumbers` or `InBits`, is told for its work on one slab.
#pragma once

#include "slabs.h"

namespace {

struct Visit {
  int64_t slab;
  int group;
  Word* words;    // the slab's spins
  Word* scratch;  // with room for as many
  // For an update only.
  int colour = 0, part = 0;
  bool is_last = false;  // of that part's repeats
  float cone = 0;
};

// In a fixed order, so that the sum over all groups is the same on any processor.
template <class Lanes>
INLINE void add_lanes(double& sum, const Lanes& lanes) {
  for (int lane = 0; lane < kLanes; ++lane) sum += lanes[lane];
}

}  // namespace
