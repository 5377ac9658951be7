// Storing a block's spins for users' observables: path by path, which XLA sums fastest.
#pragma once

#include "array.h"
#include "spin.h"

namespace {

// Lane i of row j becomes lane j of row i.
INLINE void transpose_lanes(Real (&rows)[kLanes]) {
#pragma GCC unroll 4
  for (int done = 1; done < kLanes; done *= 2) {
    Real mixed[kLanes];
#pragma GCC unroll 8
    for (int i = 0; i < kLanes / 2; ++i) interleave(rows[i], rows[i + kLanes / 2], mixed + 2 * i);
#pragma GCC unroll 16
    for (int i = 0; i < kLanes; ++i) rows[i] = mixed[i];
  }
}

// Writes one component of the sites in `order` to each lane's row.
template <int C>
void store_component(const Vector<C>* spins, int c, const int32_t* order, int64_t sites,
                     float* const (&paths)[kLanes]) {
  typedef float Unaligned __attribute__((vector_size(4 * kLanes), aligned(4), may_alias));
  int64_t first = 0;
  for (; first + kLanes <= sites; first += kLanes) {
    Real rows[kLanes];
#pragma GCC unroll 16
    for (int i = 0; i < kLanes; ++i) rows[i] = spins[order[first + i]][c];
    transpose_lanes(rows);
#pragma GCC unroll 16
    for (int lane = 0; lane < kLanes; ++lane) *(Unaligned*)(paths[lane] + first) = rows[lane];
  }
  for (; first < sites; ++first) {
    for (int lane = 0; lane < kLanes; ++lane) paths[lane][first] = spins[order[first]][c][lane];
  }
}

}  // namespace
