// A crystal cut into domains, as `Cut` in _backends/domains/cuts.py describes it.
#pragma once

#include <cstdint>

namespace mpjax {

struct Numbers {
  const int32_t* values;
  int64_t size;

  __attribute__((always_inline)) int64_t operator[](int64_t i) const { return values[i]; }
};

struct Cut {
  // One number each.
  Numbers domains, slabs, atoms, stride, slab_places, slab_extent;
  Numbers neighbours, forward, colour_starts, phase_starts;
  Numbers numbers, row_places, row_extents, lengths, origins, extents;
  Numbers sources, copies, copy_starts, batch_moves, batch_starts, ends;
};

}  // namespace mpjax
