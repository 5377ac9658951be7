// What all blocks of a call need to know of the tables, found once.
#pragma once

#include "hamiltonian.h"

namespace {

struct Route {
  static constexpr int kUnit = 8;  // bytes, by which an address can scale an index for free
  static constexpr int kLongestRun = 128;  // sites that may be summed in single precision

  struct Run {
    int32_t first, last;
    bool closes;  // whether its sites have lower neighbours
  };
  Array<Run> runs;          // of sites, none of which is a neighbour of the one before it
  Array<uint32_t> offsets;  // of the spins in `task.neighbours`
  bool two_colours = true;  // whether each site's neighbours are all lower or all higher
  Array<bool> is_total;     // for each probe, whether all its weights are 1, as the first one's are

  explicit Route(const Task& task)
      : runs(task.sites), offsets(task.sites * task.degree), is_total(task.probes) {
    const int64_t stride = task.components * sizeof(Real) / kUnit;
    if (task.sites * stride >> 32) throw std::bad_alloc();
    for (int64_t slot = 0; slot < task.sites * task.degree; ++slot) {
      offsets[slot] = task.neighbours[slot] * stride;
    }
    for (int32_t site = 0; site < task.sites; ++site) {
      const int32_t *const others = task.neighbours + site * task.degree, lower = task.lower[site];
      const bool follows_neighbour = lower && others[lower - 1] == site - 1;
      if (site % kLongestRun == 0 || follows_neighbour || runs.end()[-1].closes != (lower > 0)) {
        runs.add(site, site, lower > 0);
      }
      runs.end()[-1].last = site;
      two_colours &= lower == 0 || lower == task.degree || others[lower] == site;
    }
    const Parameter weights = Parameters(task, Int{})["weights"];
    for (int64_t probe = 0; probe < task.probes; ++probe) {
      bool& ones = is_total.add(!weights.rows);
      for (int64_t site = 0; ones && site < task.sites; ++site) {
        ones = weights.shared[site * task.probes + probe] == 1;
      }
    }
  }

  // The applied field and that of all a site's neighbours.
  template <Simplicity Kind, int C>
  static INLINE Vector<C> field(const Hamiltonian& H, const uint32_t* offsets,
                                const Vector<C>* spins, int64_t site) {
    const uint32_t* const own = offsets + site * H.degree;
    auto other = [&](int64_t k) LAMBDA -> auto& {
      return *(const Vector<C>*)((const char*)spins + uint64_t{own[k]} * kUnit);
    };
    if (Kind != kPlainSix)
      return H.exchange.add_field(H.field.at<C>(site), other, site * H.degree, H.degree);
    Vector<C> sum = H.one_J * other(0);
#pragma GCC unroll 5
    for (int k = 1; k < 6; ++k) sum = add(sum, H.one_J, other(k));
    return sum;
  }
};

}  // namespace
