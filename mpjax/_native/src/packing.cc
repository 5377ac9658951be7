#include "packing.h"

#include "local.h"

namespace {

typedef float LooseQuad __attribute__((vector_size(16), aligned(4), may_alias));
typedef float LooseReal __attribute__((vector_size(4 * kLanes), aligned(4), may_alias));

// Four numbers from each of kLanes places become kLanes numbers in each of four.
template <class From, class To>
INLINE void turn(From from, To to) {
  auto quad = [&](int place) LAMBDA -> Quad { return *(const LooseQuad*)from(place); };
  const Quads turned = Quads::of_lanes(quad).transposed();
#pragma GCC unroll 4
  for (int k = 3; k >= 0; --k) *(LooseReal*)to(k) = turned.row[k];
}

}  // namespace

// Spare lanes are swept too, so they stand for the last path. On the way back they are written
// before it, and so leave no trace.
void mpjax::INSTRUCTION_SET::run(const Packing& packing) {
  constexpr int64_t kPiece = 64;  // rows, which stay in the nearest cache for all lanes
  const bool to_block = packing.to_block;
  const int64_t length = packing.sites * packing.components, whole = length - length % kLanes;
  const int64_t first = packing.first, last = packing.paths - 1;
  const int64_t used = to_block ? packing.lanes : least(packing.lanes, last + 1 - first);
  auto path_of = [&](int64_t lane) { return packing.by_path + least(first + lane, last) * length; };
  auto next_row = [&, site = int64_t{0}, component = 0]() mutable {
    float* row = packing.of_component[component] + packing.places[site] * packing.stride;
    if (++component == packing.components) component = 0, ++site;
    return row;
  };

  for (int64_t start = 0; start < whole; start += kPiece) {
    const int64_t count = least(kPiece, whole - start);
    float *row[kPiece], *path[kLanes];
    for (int64_t i = 0; i < count; ++i) row[i] = next_row();
    for (int64_t lane = 0; to_block && lane < used; lane += kLanes) {
      for (int k = 0; k < kLanes; ++k) path[k] = path_of(lane + k) + start;
      for (int64_t i = 0; i < count; i += 4) {
        turn([&](int k) LAMBDA { return path[k] + i; },
             [&](int k) LAMBDA { return row[i + k] + lane; });
      }
    }
    for (int64_t lane = 0; !to_block && lane < used; lane += 4) {
      for (int k = 0; k < 4; ++k) path[k] = path_of(lane + k) + start;
      for (int64_t i = 0; i < count; i += kLanes) {
        turn([&](int k) LAMBDA { return row[i + k] + lane; },
             [&](int k) LAMBDA { return path[k] + i; });
      }
    }
  }
  for (int64_t i = whole; i < length; ++i) {
    float* row = next_row();
    for (int64_t lane = 0; lane < used; ++lane) {
      float &in_path = path_of(lane)[i], &in_block = row[lane];
      to_block ? in_block = in_path : in_path = in_block;
    }
  }
}
