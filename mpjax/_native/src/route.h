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
  struct Runs {
    const Run *first, *stop;
    const Run* begin() const { return first; }
    const Run* end() const { return stop; }
  };
  Array<Run> runs;          // of sites, none of which is a neighbour of the one before it
  Array<int32_t> offsets;   // of the spins in `task.neighbours`
  bool two_colours = true;  // whether each site's neighbours are all lower or all higher
  Array<bool> is_total;     // for each probe, whether all its weights are 1, as the first one's are

  // Only sweeps in stages need the runs and the offsets.
  Route(const Task& task, bool for_stages) : is_total(task.probes) {
    if (for_stages) find_runs(task);
    const Parameter weights = Parameters(task, Int{})["weights"];
    for (int64_t probe = 0; probe < task.probes; ++probe) {
      bool ones = !weights.rows;
      for (int64_t site = 0; ones && !weights.uniform && site < task.sites; ++site) {
        ones = weights.shared[site * task.probes + probe] == 1;
      }
      is_total.add(ones);
    }
  }

  // The applied field and that of all a site's neighbours.
  template <Simplicity Kind, int C>
  static INLINE Vector<C> field(const Hamiltonian& H, const int32_t* offsets,
                                const Vector<C>* spins, int64_t site) {
    const int32_t* const own = offsets + site * H.degree;
    auto other = [&](int64_t k) LAMBDA -> auto& {
      return *(const Vector<C>*)((const char*)spins + int64_t{own[k]} * kUnit);
    };
    if (Kind != kPlainSix) {
      return H.exchange.add_field(H.field.at<C>(site), other, site * H.degree, H.degree_of(site));
    }
    Vector<C> sum = other(0);
#pragma GCC unroll 5
    for (int k = 1; k < 6; ++k) EACH(c) sum[c] += other(k)[c];
    return H.one_J * sum;
  }

 private:
  void find_runs(const Task& task) {
    const int64_t sites = task.sites, degree = task.degree;
    const int32_t stride = task.components * sizeof(Real) / kUnit;
    if (sites * stride >> 31) throw std::bad_alloc();
    const int32_t *const neighbours = task.neighbours, *const lowers = task.lower;
    int32_t* const offset = offsets.reserve(sites * degree);
    for (int64_t site = 0, first = 0; site < sites; ++site, first += degree) {
      const int64_t stop = first + (task.degrees ? task.degrees[site] : degree);
      for (int64_t slot = first; slot < stop; ++slot) offset[slot] = neighbours[slot] * stride;
    }

    runs.reserve(sites);
    Run run{0, 0, false};
    bool apart = true;
    for (int32_t site = 1; site < sites; ++site) {
      const int32_t *const others = neighbours + site * degree, lower = lowers[site];
      const bool follows_neighbour = lower && others[lower - 1] == site - 1;
      if (site % kLongestRun == 0 || follows_neighbour || run.closes != (lower > 0)) {
        runs.add(run);
        run = {site, site, lower > 0};
      }
      run.last = site;
      apart &= lower == 0 || lower == degree || others[lower] == site;
    }
    runs.add(run);
    two_colours = apart;
  }
};

}  // namespace
