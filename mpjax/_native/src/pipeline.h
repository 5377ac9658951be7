// Visiting the sites in the order of the tables, with the stages of several updates side by side.
//
// From a random word to a new spin is one long chain of dependent operations. A processor looks too
// short a way ahead to overlap two such chains, unless they stand side by side in the loop.
#pragma once

#include "measure.h"
#include "staged.h"

namespace {

template <Simplicity Kind, bool Tallies, int C, class Rule>
Rule visit_in_stages(const Hamiltonian& general, const Route& route, Route::Runs runs,
                     Vector<C>* spins, Draw& stream, Rule rule, Tally<C>& tally) {
  const Hamiltonian H = general.specialised<Kind>();
  const int32_t* const offsets = route.offsets.begin();
  Draw draw = stream;  // a local copy stays in registers

  auto near = [&](int64_t site) LAMBDA -> Surroundings<C, SameSite<C>> {
    return {H, {spins, site, H.degree_of(site)}, Route::field<Kind>(H, offsets, spins, site)};
  };
  auto begin = [&](int64_t site) LAMBDA { return rule.begin(draw, near(site).field); };

  // With two colours, the second one's spins and their fields give the energy of all bonds.
  const bool tallies = Tallies && tally.wanted && route.two_colours && !H.on_bonds.any;
  for (const Route::Run run : runs) {
    Real energy{};
    Vector<C> total{};
    auto end = [&](int64_t site, const auto& half_made) LAMBDA {
      auto around = near(site);
      if constexpr (Rule::kFieldFirst) around.field = half_made.field;
      Vector<C> spin = spins[site] = rule.end(half_made, draw, spins[site], around);
      if (!tallies) return;
      EACH(c) total[c] += spin[c];
      if (run.closes) energy -= dot(spin, around.field);
      if (!run.closes && H.field.present()) energy -= dot(spin, H.field.at<C>(site));
      if (!H.linear()) energy -= around.nonlinear_gain(Vector<C>{}, spin);
    };

    // A site begins before the one before it ends, which in a run is never its neighbour.
    auto half_made = rule.go_on(begin(run.first), spins[run.first]);
    if (run.first < run.last) {
      auto begun = begin(run.first + 1);
      for (int64_t site = run.first; site < run.last - 1; ++site) {
        end(site, half_made);
        half_made = rule.go_on(begun, spins[site + 1]);
        begun = begin(site + 2);
      }
      end(run.last - 1, half_made);
      half_made = rule.go_on(begun, spins[run.last]);
    }
    end(run.last, half_made);
    if (tallies) tally.add(energy, total);
  }
  tally.found = tallies;
  stream = draw;
  return rule;
}

template <class Own, int C, class Rule>
Rule sweep_in_stages(const Hamiltonian& H, const Route& route, Route::Runs runs, Vector<C>* spins,
                     Draw& draw, Rule rule, Tally<C>& tally) {
  auto as = [&](auto kind) {
    return visit_in_stages<kind(), Own::kTallies>(H, route, runs, spins, draw, rule, tally);
  };
  return Own::for_its_kinds(H, as);
}

}  // namespace
