// Measuring a block of paths.
#pragma once

#include "hamiltonian.h"

namespace {

// Writes the total energy, then the weighted sum of the spins for each of the first probes.
template <Simplicity Kind, int C>
void measure_as(const Hamiltonian& general, Parameter weights, int64_t wanted, const Vector<C>* spins,
                Real* record) {
  // Short runs of sites are added in single precision, and the runs in double.
  typedef double Wide __attribute__((vector_size(8 * kLanes)));
  constexpr int64_t kRun = 32;
  const Hamiltonian H = general.specialised<Kind>();
  const int64_t probes = weights.width, columns = 1 + wanted * C;
  Wide totals[columns];
  for (int64_t column = 0; column < columns; ++column) totals[column] = Wide{};

  for (int64_t start = 0; start < H.sites; start += kRun) {
    const int64_t stop = start + kRun < H.sites ? start + kRun : H.sites;
    Real energy{};
    for (int64_t site = start; site < stop; ++site) {
      const auto near = surroundings(H, spins, site, H.lower[site]);  // each bond once
      energy -= dot(spins[site], near.field);
      if (!H.linear()) energy -= near.nonlinear_gain(Vector<C>{}, spins[site]);
    }
    totals[0] += __builtin_convertvector(energy, Wide);
    for (int64_t probe = 0; probe < wanted; ++probe) {
      Vector<C> sum{};
      for (int64_t site = start; site < stop; ++site) {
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
void measure_block(const Hamiltonian& H, Parameter weights, int64_t wanted, const Vector<C>* spins,
                   Real* record) {
  if (H.simplicity() == kAny) return measure_as<kAny>(H, weights, wanted, spins, record);
  measure_as<kUsual>(H, weights, wanted, spins, record);
}

}  // namespace
