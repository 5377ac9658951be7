// Between spins as users hold them, (paths, sites, components), and blocks of them.
#pragma once

#include <algorithm>
#include <cstdint>

namespace mpjax {

struct Packing {
  int64_t paths, lanes, length;  // the length of a path is its sites times their components
  const int32_t* rows;           // (length): the row in a block of each of a path's numbers
  float* by_path;                // (paths, length)
  float* blocks;                 // (blocks, length, lanes)

  // Spare lanes are swept too, so they are filled with the last path.
  template <bool ToBlocks>
  void copy(int64_t block) const {
    float* const own = blocks + block * length * lanes;
    const int64_t first = block * lanes;
    const int64_t used = ToBlocks ? lanes : std::min(lanes, paths - first);
    for (int64_t start = 0; start < length; start += kPiece) {
      const int64_t stop = std::min(start + kPiece, length);
      for (int64_t lane = 0; lane < used; lane += 4) {
        float* path[4];
        for (int k = 0; k < 4; ++k) {
          path[k] = by_path + std::min(first + lane + k, paths - 1) * length;
        }
        copy_four<ToBlocks>(path, own + lane, start, stop);
      }
    }
  }

 private:
  typedef float Four __attribute__((vector_size(16), aligned(4), may_alias));
  static constexpr int64_t kPiece = 128;  // rows, which stay in the nearest cache for all lanes

  static Four low(Four a, Four b) { return Four{a[0], b[0], a[1], b[1]}; }
  static Four high(Four a, Four b) { return Four{a[2], b[2], a[3], b[3]}; }

  // Where paths repeat, the first lane of them is written last.
  template <bool ToBlocks>
  void copy_four(float* const (&path)[4], float* column, int64_t i, int64_t stop) const {
    for (; i + 4 <= stop; i += 4) {
      Four *from[4], *to[4];
      for (int k = 0; k < 4; ++k) {
        (ToBlocks ? from : to)[k] = (Four*)(path[k] + i);
        (ToBlocks ? to : from)[k] = (Four*)(column + rows[i + k] * lanes);
      }
      const Four a = low(*from[0], *from[2]), b = low(*from[1], *from[3]);
      const Four c = high(*from[0], *from[2]), d = high(*from[1], *from[3]);
      *to[3] = high(c, d), *to[2] = low(c, d), *to[1] = high(a, b), *to[0] = low(a, b);
    }
    for (; i < stop; ++i) {
      for (int k = 3; k >= 0; --k) {
        float &in_path = path[k][i], &in_block = column[rows[i] * lanes + k];
        ToBlocks ? in_block = in_path : in_path = in_block;
      }
    }
  }
};

}  // namespace mpjax
