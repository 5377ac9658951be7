// One call from Python, as plain pointers. `../binding.py` builds the other side.
#pragma once

#include <cstddef>
#include <cstdint>

namespace mpjax {

// In the order of `KINDS` in binding.py.
enum Kind : int32_t {
  kSphere, kCone, kAngles, kRandomSphere, kRandomCone, kRandomAngles,
  kHeatBath, kOverrelaxation, kSwendsenWang, kWolff, kEasyClusters,
};

struct Part {
  Kind kind;
  int32_t repeats;
};

// One parameter, with an entry of `width` numbers for each site, or for each site and neighbour.
struct Table {
  const char* name;
  const float* values;  // (entries, width), or if it differs between models (models, count, width)
  const int32_t* rows;  // then (entries): which of the `count` rows each entry is; otherwise null
  int64_t count, width;
  bool nonzero, one_magnitude, any_negative;  // the last two are set for Ising spins only
};

struct Task {
  int64_t sites, components, degree, probes, parts, capacity, table_count;
  int32_t first_sweep, steps, interval;  // measure after each of `steps` runs of `interval` sweeps
  float flip_offered;                    // the chance that an Ising spin is offered its flip

  const Part* program;        // (parts)
  const int32_t* neighbours;  // (sites, degree), those with a lower index first
  const int32_t* lower;       // (sites): how many neighbours have a lower index
  const Table* tables;        // (table_count): the terms' parameters, and the probes' "weights"

  // Each is (blocks, ..., lanes): a block is as many paths as a vector has lanes.
  const uint32_t* keys;  // 2
  const float* beta;
  const int32_t* model_index;
  const float* widths;   // parts
  float* spins;          // sites, components
  float* accepted;       // parts
  float* records;        // capacity, 1 + probes * components
};

// Working memory that one thread needs, in bytes: first for the tables of a block's own models.
static inline size_t table_size(const Task& task, int lanes) {
  size_t numbers = 0;
  for (const Table* table = task.tables; table < task.tables + task.table_count; ++table) {
    if (table->rows) numbers += table->count * table->width;
  }
  return numbers * sizeof(float) * lanes;
}

static inline size_t scratch_size(const Task& task, int lanes) {
  return table_size(task, lanes) + (task.sites + 1) * (16 * lanes + 2 * task.degree + 2) + 256;
}

// kernel.cc is compiled once for each of these.
namespace baseline { void advance(const Task& task, int64_t block, char* scratch); }
namespace avx2 { void advance(const Task& task, int64_t block, char* scratch); }
namespace avx512 { void advance(const Task& task, int64_t block, char* scratch); }

}  // namespace mpjax
