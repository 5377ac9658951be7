// Visiting the sites in the order of the tables, with each update begun while the last one ends.
//
// From a random word to a new spin is one long chain of dependent operations. A processor looks too
// short a way ahead to overlap two such chains, unless they stand side by side in the loop.
#pragma once

#include "hamiltonian.h"
#include "staged.h"

namespace {

// What all blocks of a call need to know of the lattice.
struct Route {
  static constexpr int kUnit = 8;  // bytes, by which an address can scale an index for free

  struct Run {
    int32_t first, last;
  };
  Array<Run> runs;          // of sites, none of which is a neighbour of the one before it
  Array<uint32_t> offsets;  // of the spins in `task.neighbours`

  explicit Route(const Task& task) : runs(task.sites), offsets(task.sites * task.degree) {
    const int64_t stride = task.components * sizeof(Real) / kUnit;
    if (task.sites * stride >> 32) throw std::bad_alloc();
    for (int64_t slot = 0; slot < task.sites * task.degree; ++slot) {
      offsets[slot] = task.neighbours[slot] * stride;
    }
    for (int32_t site = 0; site < task.sites; ++site) {
      const int32_t* const lower = task.neighbours + site * task.degree;
      const bool follows_neighbour = task.lower[site] && lower[task.lower[site] - 1] == site - 1;
      if (site == 0 || follows_neighbour) runs.add(site, site);
      runs[runs.size() - 1].last = site;
    }
  }

  template <class Spin>
  static INLINE const Spin& at(const Spin* spins, uint64_t offset) {
    return *(const Spin*)((const char*)spins + offset * kUnit);
  }
};

template <Simplicity Kind, int C, class Rule>
Rule visit_in_stages(const Hamiltonian& general, const Route& route, Vector<C>* spins, Draw& stream,
                     Rule rule) {
  const Hamiltonian H = general.specialised<Kind>();
  const uint32_t* const offsets = route.offsets.begin();
  Draw draw = stream;  // a local copy stays in registers

  auto near = [&](int64_t site) LAMBDA -> Surroundings<C, SameSite<C>> {
    const uint32_t* const own = offsets + site * H.degree;
    auto other = [&](int64_t k) LAMBDA -> auto& { return Route::at(spins, own[k]); };
    return {H, {spins, site, H.degree}, H.field_of_all<Kind, C>(site, other)};
  };
  auto begin = [&](int64_t site) LAMBDA { return rule.begin(draw, spins[site], near(site).field); };
  auto end = [&](int64_t site, const auto& begun) LAMBDA {
    spins[site] = rule.end(begun, draw, spins[site], near(site));
  };

  for (const auto [first, last] : route.runs) {
    auto begun = begin(first);
    for (int64_t site = first; site < last; ++site) {
      auto next = begin(site + 1);  // were it const, GCC would keep it in memory
      end(site, begun);
      begun = next;
    }
    end(last, begun);
  }
  stream = draw;
  return rule;
}

template <int C, class Rule>
Rule sweep_in_stages(const Hamiltonian& H, const Route& route, Vector<C>* spins, Draw& draw, Rule rule) {
  if (H.simplicity() == kPlainSix) return visit_in_stages<kPlainSix>(H, route, spins, draw, rule);
  if (H.plain()) return visit_in_stages<kPlain>(H, route, spins, draw, rule);
  if (H.simplicity() == kUsual) return visit_in_stages<kUsual>(H, route, spins, draw, rule);
  return visit_in_stages<kAny>(H, route, spins, draw, rule);
}

}  // namespace
