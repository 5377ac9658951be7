// Heisenberg spins that move in time, as a kind of spin for `Block` and `InNumbers`.
#pragma once

#include "../spaces/space.h"
#include "course.h"
#include "turns.h"

namespace {

enum Bath { kNoBath, kDamping, kNoise };

// What a stint's duration makes of one site's constants.
struct Rates {
  Real turn, damping, jolt;

  INLINE Rates(const Stint& stint, Real precession, Real damping, Real agitation)
      : turn(stint.duration / 2 * precession), damping(damping) {
    const Real width = __builtin_sqrtf(stint.kT * stint.duration / 2) * agitation;
    jolt = width * fma(width * width, 1.5f, 1.f);
  }
};

struct Precessing : Space<3> {
  static constexpr bool kTakesDipoles = true;
  // `Mobility` in _dynamics/mobility.py.
  Parameter precession, damping, agitation, coupling;

  Precessing(const Task& task, Parameters& parameters)
      : Space(task, parameters),
        precession(parameters["precession"]),
        damping(parameters["damping"]),
        agitation(parameters["agitation"]),
        coupling(parameters["coupling"]) {}

  // What a stint works on.
  struct Sites {
    const Hamiltonian& H;
    const Route& route;
    int64_t first, stop;
    Spin* spins;
    Draw& draw;
  };

  void move(const Sites& sites, const Stint& stint, int corrections) const {
    auto as = [&](auto kind) {
      if (!damping.nonzero) return visit<kind(), kNoBath>(sites, stint, corrections);
      if (stint.kT == 0) return visit<kind(), kDamping>(sites, stint, corrections);
      visit<kind(), kNoise>(sites, stint, corrections);
    };
    const bool are_alike = precession.uniform && damping.uniform && !stint.has_field();
    are_alike ? for_kind<kPlainSix, kPlain, kUsual>(sites.H, as) : for_kind<>(sites.H, as);
  }

 private:
  INLINE Rates rates_at(const Stint& stint, int64_t site) const {
    return {stint, precession.at(site), damping.at(site), agitation.at(site)};
  }

  template <Simplicity Kind, Bath kBath>
  __attribute__((noinline)) void visit(const Sites& sites, const Stint given,
                                       int corrections) const {
    // Local copies stay in registers.
    const Hamiltonian H = sites.H.specialised<Kind>();
    const Precessing self = *this;
    const Stint stint = given;
    const int32_t* const offsets = sites.route.offsets.begin();
    Spin* const spins = sites.spins;
    Draw draw = sites.draw;

    const Rates of_all = rates_at(stint, 0);
    const bool has_field = Kind == kAny && stint.has_field();
    for (int64_t site = sites.first, stop = sites.stop; site < stop; ++site) {
      Surroundings<3, SameSite<3>> near{
          H, {spins, site, H.degree_of(site)}, Route::field<Kind>(H, offsets, spins, site)};
      for (int c = 0; has_field && c < 3; ++c) {
        near.field = add(near.field, all(stint.field[c]), self.coupling.vector<3, 9>(site, 3 * c));
      }
      const Rates rates = Kind == kAny ? self.rates_at(stint, site) : of_all;
      const Spin kick = kBath == kNoise ? rates.jolt * jolt(draw.word()) : Spin{};
      const Spin spin = H.linear() ? in_a_field<kBath>(spins[site], near.field, rates, kick)
                                   : among_terms<kBath>(spins[site], near, rates, kick, corrections);
      // Damping lets an error in the length grow, where a spin points against its field.
      spins[site] = kBath != kNoBath || stint.renormalises ? renormalised(spin) : spin;
    }
    sites.draw = draw;
  }

  // Precession commutes with the rest, and so need not be halved with it.
  template <Bath kBath>
  static INLINE Spin in_a_field(const Spin& spin, const Spin& field, const Rates& rates,
                                const Spin& kick) {
    const Spin after = turned(spin, rates.turn * field);
    if (kBath == kNoBath) return after;
    if (kBath == kDamping) return drawn(after, rates.turn * rates.damping * field);
    const Spin pull = 0.5f * rates.turn * rates.damping * field;
    return drawn(turned(drawn(after, pull), kick), pull);
  }

  // The field of the other terms depends on where the spin ends, so that is found by iteration.
  template <Bath kBath, class Near>
  static INLINE Spin among_terms(Spin spin, const Near& near, const Rates& rates, const Spin& kick,
                                 int corrections) {
    const Real turn = kBath == kNoise ? 0.5f * rates.turn : rates.turn;
    for (int half = 0;; ++half) {
      Spin end = spin;
      for (int left = corrections; left >= 0; --left) {
        const Spin axis = turn * near.mean_field(spin, end);
        end = turned(spin, axis);
        if (kBath != kNoBath) end = drawn(end, rates.damping * axis);
      }
      if (kBath != kNoise || half) return end;
      spin = turned(end, kick);
    }
  }
};

}  // namespace
