// The random numbers of the JAX back end, as `QuickKey` in _random.py draws them.
#pragma once

#include <cstdint>

namespace mpjax {

struct Drawing {
  int64_t count, lanes;
  const uint32_t *key_a, *key_b;  // (lanes)
  uint32_t stream;
  const uint32_t* counters;  // (count)
  bool second;               // which of the two words is wanted
  uint32_t* words;           // (count, lanes)
};

// drawing.cc is compiled once for each instruction set, whose lanes must divide the drawing's.
namespace baseline { void run(const Drawing& drawing); }
namespace avx2 { void run(const Drawing& drawing); }
namespace avx512 { void run(const Drawing& drawing); }

}  // namespace mpjax
