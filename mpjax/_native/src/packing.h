// Between spins as users hold them, (paths, sites, components), and blocks of them.
#pragma once

#include <cstdint>

namespace mpjax {

struct Packing {
  bool to_blocks;
  int64_t paths, lanes, length;  // the length of a path is its sites times their components
  const int32_t* rows;           // (length): the row in a block of each of a path's numbers
  float* by_path;                // (paths, length)
  float* blocks;                 // (blocks, length, lanes)
};

// packing.cc is compiled once for each instruction set, whose lanes must divide those of a block.
namespace baseline { void repack(const Packing& packing, int64_t block); }
namespace avx2 { void repack(const Packing& packing, int64_t block); }
namespace avx512 { void repack(const Packing& packing, int64_t block); }

}  // namespace mpjax
