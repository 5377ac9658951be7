// Measuring a block of paths.
#pragma once

#include "route.h"

namespace {

typedef double Wide __attribute__((vector_size(8 * kLanes)));

// The energy and the sum of the spins, where a sweep has found them on its way.
template <int C>
struct Tally {
  bool wanted = false, found = false;
  Wide sums[1 + C] = {};

  INLINE void add(Real energy, const Vector<C>& total) {
    sums[0] += __builtin_convertvector(energy, Wide);
    EACH(c) sums[1 + c] += __builtin_convertvector(total[c], Wide);
  }
};

// Writes the total energy, then the weighted sum of the spins for each of the first probes.
template <Simplicity Kind, int C>
void measure_as(const Hamiltonian& general, const Route& route, Parameter weights, int64_t wanted,
                const Vector<C>* spins, const Tally<C>& tally, Real* record) {
  // Short runs of sites are added in single precision, and the runs in double.
  constexpr int64_t kRun = 32;
  const Hamiltonian H = general.specialised<Kind>();
  const int64_t probes = weights.width, columns = 1 + wanted * C;
  Wide totals[columns];
  for (int64_t column = 0; column < columns; ++column) totals[column] = Wide{};

  bool all_found = tally.found;
  for (int64_t probe = 0; probe < wanted; ++probe) {
    all_found &= route.is_total[probe];
    EACH(c) if (tally.found && route.is_total[probe]) totals[1 + probe * C + c] = tally.sums[1 + c];
  }
  if (tally.found) totals[0] = tally.sums[0];

  for (int64_t start = 0; !all_found && start < H.sites; start += kRun) {
    const int64_t stop = least(start + kRun, H.sites);
    Real energy{};
    Vector<C> total{};
    for (int64_t site = start; !tally.found && site < stop; ++site) {
      const auto near = surroundings(H, spins, site, H.lower[site]);  // each bond once
      energy -= dot(spins[site], near.field);
      if (!H.linear()) energy -= near.nonlinear_gain(Vector<C>{}, spins[site]);
      if (wanted) EACH(c) total[c] += spins[site][c];
    }
    totals[0] += __builtin_convertvector(energy, Wide);
    for (int64_t probe = 0; probe < wanted; ++probe) {
      Vector<C> sum = route.is_total[probe] ? total : Vector<C>{};
      for (int64_t site = route.is_total[probe] ? stop : start; site < stop; ++site) {
        const Real weight = weights.rows ? weights.by_lane[weights.rows[site] * probes + probe]
                                         : all(weights.shared[site * probes + probe]);
        sum = add(sum, weight, spins[site]);
      }
      EACH(c) totals[1 + probe * C + c] += __builtin_convertvector(sum[c], Wide);
    }
  }
  for (int64_t column = 0; column < columns; ++column) {
    record[column] = __builtin_convertvector(totals[column], Real);
  }
}

template <int C>
void measure_block(const Hamiltonian& H, const Route& route, Parameter weights, int64_t wanted,
                   const Vector<C>* spins, const Tally<C>& tally, Real* record) {
  auto measure = H.simplicity() == kAny ? measure_as<kAny, C> : measure_as<kUsual, C>;
  measure(H, route, weights, wanted, spins, tally, record);
}

}  // namespace
