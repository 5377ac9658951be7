// Between spins as users hold them, (paths, sites, components), and blocks of them.
#pragma once

#include <cstdint>

namespace mpjax {

// One block, and the paths that it stands for.
struct Packing {
  bool to_block;
  int64_t paths, sites, components;
  float* by_path;          // (paths, sites, components)
  const int32_t* places;   // (sites): where the block has each of the user's sites
  int64_t first, lanes;    // the block's paths
  float* of_component[3];  // the lanes of the block's first place
  int64_t stride;          // from one place to the next
};

// packing.cc is compiled once for each instruction set, whose lanes must divide those of a block.
namespace baseline { void run(const Packing& packing); }
namespace avx2 { void run(const Packing& packing); }
namespace avx512 { void run(const Packing& packing); }

}  // namespace mpjax
