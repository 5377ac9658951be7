// One call from Python, as plain pointers. `../binding.py` builds the other side.
#pragma once

#include <cstddef>
#include <cstdint>

namespace mpjax {

// In the order of `KINDS` in binding.py.
enum Kind : int32_t {
  kSphere, kCone, kAngles, kRandomSphere, kRandomCone, kRandomAngles,
  kHeatBath, kOverrelaxation, kSwendsenWang, kWolff,
};

struct Part {
  Kind kind;
  int32_t repeats;
};

struct Task {
  int64_t sites, components, degree, probes, parts, capacity;
  int32_t first_sweep, steps, interval;  // measure after each of `steps` runs of `interval` sweeps

  const Part* program;        // (parts)
  const int32_t* neighbours;  // (sites, degree), those with a lower index first
  const int32_t* lower;       // (sites): how many neighbours have a lower index
  const float* couplings;     // (sites, degree), then (components, components) if `tensor`
  const float* field;         // (sites, components)
  const float* axis;          // (sites, components)
  const float* anisotropy;    // (sites)
  const float* weights;       // (sites, probes)
  bool tensor, has_field, anisotropic;
  bool one_magnitude, any_negative;  // of the couplings; set for Ising spins only

  // Each is (blocks, ..., lanes): a block is as many paths as a vector has lanes.
  const uint32_t* keys;  // 2
  const float* beta;
  const float* tuning;   // parts
  float* spins;          // sites, components
  float* tally;          // parts
  float* records;        // capacity, 1 + probes * components
};

// Working memory that one thread needs, in bytes.
static inline size_t scratch_size(const Task& task, int lanes) {
  return (task.sites + 1) * (16 * lanes + 2 * task.degree + 2) + 256;
}

// kernel.cc is compiled once for each of these.
namespace baseline { void advance(const Task& task, int64_t block, char* scratch); }
namespace avx2 { void advance(const Task& task, int64_t block, char* scratch); }
namespace avx512 { void advance(const Task& task, int64_t block, char* scratch); }

}  // namespace mpjax
