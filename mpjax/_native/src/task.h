// One call from Python, as plain pointers. `../binding.py` builds the other side.
#pragma once

#include <cstddef>
#include <cstdint>

#include "domains/cut.h"
#include "system.h"

namespace mpjax {

// In the order of `KINDS` in binding.py.
enum Kind : int32_t {
  kSphere, kCone, kAngles, kRandomSphere, kRandomCone, kRandomAngles,
  kHeatBath, kOverrelaxation, kSwendsenWang, kWolff, kEasyClusters, kLoops,
};

static constexpr bool in_random_order(Kind kind) {
  return kind == kRandomSphere || kind == kRandomCone || kind == kRandomAngles;
}

struct Part {
  Kind kind;
  int32_t repeats;
};

// One parameter, with an entry of `width` numbers for each site, or for each site and neighbour.
struct Table {
  const char* name;
  const float* values;  // (entries, width), or if it differs between models (models, count, width)
  const int32_t* rows;  // then (entries): which of the `count` rows each entry is; otherwise null
  int64_t count, width, models;
  bool nonzero, uniform;
  // For Ising spins only. A gap is a number that is zero in all models, and `one_magnitude` says
  // that the other numbers in a column of one model differ in nothing but sign.
  bool gaps, one_magnitude;
  // For domains only. The entries are `slots` for each place of one cell, or of all.
  int64_t slots, entries;
  const void* by_lane;  // unless null, the vectors of each row
};

// `DirectSums` or `AuxiliaryField` in _model/dipoles/summation.py, or neither.
struct Dipoles {
  const float *matrix, *factor;
  const int32_t* sites;
  int64_t cells[3], atoms, padded[3];

  __attribute__((always_inline)) bool present() const { return matrix || factor; }
};

// As in _model/tables.py.
struct Ice {
  const int32_t *corners, *ends;
  int64_t junctions, width;
};

struct Task {
  int64_t blocks, sites, components, degree, probes, parts, capacity, table_count, threads;
  int64_t columns;                       // of a record: the energy, and each probe's vector
  int64_t streams;                       // which release's random numbers to draw
  int64_t ladder;                        // temperatures that swap, in neighbouring lanes
  int32_t first_sweep, steps, interval;  // measure after each of `steps` runs of `interval` sweeps
  int32_t count_swaps_from;              // a sweep
  float flip_offered;                    // the chance that a spin of two states is offered its flip

  const Part* program;        // (parts)
  const int32_t* neighbours;  // (sites, degree), those with a lower index first
  const int32_t* lower;       // (sites): how many neighbours have a lower index
  const int32_t* degrees;     // (sites) without the padding, if that is most of the table
  const int32_t* to_user;     // (sites): the indices here, in the user's order of the sites
  const Table* tables;        // (table_count): the terms' parameters, and the probes' "weights"
  Dipoles dipoles;
  Ice ice;

  // A large crystal has these in place of the layout before the tables. Its sites are then its
  // places, in the user's order, and a block is one path.
  int64_t cut_count;
  const Cut* cuts;          // one for numbers, and for Ising spins one for bits
  const int32_t* occupied;  // null, or (sites) with 0 at vacancies and -1 elsewhere

  // Each is (blocks, ..., lanes): a block is as many paths as a vector has lanes.
  const uint32_t* keys;  // 2
  const int32_t* model_index;
  float* spins;     // sites, components
  int32_t* places;  // block * lanes + lane, of the entries below that belong to these spins

  // What belongs to a temperature. It stays in place when tempering moves the spins to another.
  const float* beta;
  const float* widths;  // parts
  float* accepted;      // parts
  int32_t* swaps;       // with the next place
  float* records;       // capacity, columns
  // Unless null, (steps, blocks, components, lanes, sites in the user's order). They are floats,
  // but an Ising spin is a byte, which is 0 if it is up.
  void* states;
};

// The sweeps of each kind of spin in spaces/, and the dynamics. Each is a file, which is compiled
// once for each instruction set.
#define EACH_KERNEL(X) X(ising) X(xy) X(heisenberg) X(potts) X(clock) X(blume_capel) X(dynamics)

#define DECLARE_ADVANCE(space) void advance_##space(const Task& task);
namespace baseline { EACH_KERNEL(DECLARE_ADVANCE) }
namespace avx2 { EACH_KERNEL(DECLARE_ADVANCE) }
namespace avx512 { EACH_KERNEL(DECLARE_ADVANCE) }

}  // namespace mpjax
