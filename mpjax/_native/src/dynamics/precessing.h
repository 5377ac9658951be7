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

  static INLINE Rates of(const Stint& stint, Real precession, Real damping, Real agitation) {
    const Real width = __builtin_sqrtf(stint.kT * stint.duration / 2) * agitation;
    return {stint.duration / 2 * precession, damping, width * fma(width * width, 1.5f, 1.f)};
  }
};

#define EACH_OF(i) _Pragma("GCC unroll 4") for (int i = 0; i < N; ++i)

// A move is one long chain of dependent operations, so those of N sites stand side by side.
template <int N, Bath kBath>
struct Moves {
  Spin spin[N], field[N], kick[N];
  Rates rates[N];

  // Precession commutes with the rest, and so need not be halved with it.
  INLINE void in_their_fields(float bend) {
    Spin axis[N], pull[N];
    EACH_OF(i) axis[i] = rates[i].turn * field[i];
    if (kBath != kNoise) return flow(spin, axis, bend);
    EACH_OF(i) pull[i] = 0.5f * rates[i].damping * axis[i];
    shorten(axis, bend);
    EACH_OF(i) spin[i] = turned(spin[i], axis[i]);
    EACH_OF(i) spin[i] = drawn(spin[i], pull[i]);
    EACH_OF(i) spin[i] = turned(spin[i], kick[i]);
    EACH_OF(i) spin[i] = drawn(spin[i], pull[i]);
  }

  // `mean_field(i, from, to)` depends on where the spin ends, so that is found by iteration.
  template <class MeanField>
  INLINE void among_terms(MeanField mean_field, float bend, int corrections) {
    if (kBath == kNoise) bend = 4 * bend + 1;
    for (int half = 0;; ++half) {
      Spin start[N], axis[N];
      EACH_OF(i) start[i] = spin[i];
      for (int left = corrections; left >= 0; --left) {
        EACH_OF(i) {
          const Real turn = kBath == kNoise ? 0.5f * rates[i].turn : rates[i].turn;
          axis[i] = turn * mean_field(i, start[i], spin[i]);
        }
        flow(start, axis, bend);
      }
      if (kBath != kNoise || half) return;
      EACH_OF(i) spin[i] = turned(spin[i], kick[i]);
    }
  }

 private:
  static INLINE void shorten(Spin* vectors, float bend) {
    if (bend == 0) return;
    EACH_OF(i) vectors[i] = of_a_part(vectors[i], bend);
  }

  INLINE void flow(const Spin* start, Spin* axis, float bend) {
    Spin pull[N];
    EACH_OF(i) pull[i] = rates[i].damping * axis[i];
    shorten(axis, bend);
    if (kBath == kDamping) shorten(pull, -bend);
    EACH_OF(i) spin[i] = turned(start[i], axis[i]);
    if (kBath == kNoBath) return;
    EACH_OF(i) spin[i] = drawn(spin[i], pull[i]);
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
  static constexpr int kTogether = kLanes == 16 ? 3 : 2;  // sites, as far as registers allow

  INLINE Rates rates_at(const Stint& stint, int64_t site) const {
    return Rates::of(stint, precession.at(site), damping.at(site), agitation.at(site));
  }

  template <Simplicity Kind, Bath kBath>
  __attribute__((noinline)) void visit(const Sites& sites, const Stint given,
                                       int corrections) const {
    // Local copies stay in registers.
    Hamiltonian H = sites.H.specialised<Kind>();
    const Precessing self = *this;
    const Stint stint = given;
    const int32_t* const offsets = sites.route.offsets.begin();
    Spin* const spins = sites.spins;
    Draw draw = sites.draw;

    Rates of_all = rates_at(stint, 0);
    if (Kind == kPlainSix) H.one_J *= of_all.turn, of_all.turn = all(1.f);
    const bool has_field = Kind == kAny && stint.has_field();
    const bool has_six_alike = Kind == kUsual && H.exchange.J.uniform && !H.exchange.is_tensor() &&
                               !H.degrees && H.degree == 6;
    const float bend = stint.is_half;

    auto move_some = [&](int64_t first, auto count) LAMBDA {
      constexpr int N = count();
      Moves<N, kBath> moves;
      EACH_OF(i) {
        const int64_t site = first + i;
        Spin field = has_six_alike ? Route::field<kPlainSix>(H, offsets, spins, site)
                                   : Route::field<Kind>(H, offsets, spins, site);
        if (has_six_alike && H.field.present()) field = add(field, all(1.f), H.field.at<3>(site));
        for (int c = 0; has_field && c < 3; ++c) {
          field = add(field, all(stint.field[c]), self.coupling.vector<3, 9>(site, 3 * c));
        }
        moves.spin[i] = spins[site], moves.field[i] = field;
        moves.rates[i] = Kind == kAny ? self.rates_at(stint, site) : of_all;
        // Or the addresses of all sites' neighbours would crowd the registers.
        if (Kind == kPlainSix) asm volatile("" ::: "memory");
        if (kBath == kNoise) moves.kick[i] = moves.rates[i].jolt * jolt(draw.word());
      }
      auto mean_field = [&](int i, const Spin& from, const Spin& to) LAMBDA {
        const SameSite<3> place{spins, first + i, H.degree_of(first + i)};
        return Surroundings<3, SameSite<3>>{H, place, moves.field[i]}.mean_field(from, to);
      };
      H.linear() ? moves.in_their_fields(bend) : moves.among_terms(mean_field, bend, corrections);
      // Damping lets an error in the length grow, where a spin points against its field.
      if (kBath != kNoBath || stint.renormalises) {
        EACH_OF(i) moves.spin[i] = renormalised(moves.spin[i]);
      }
      EACH_OF(i) spins[first + i] = moves.spin[i];
    };
    int64_t site = sites.first;
    for (const int64_t stop = sites.stop; site + kTogether <= stop; site += kTogether) {
      move_some(site, std::integral_constant<int, kTogether>{});
    }
    for (; site < sites.stop; ++site) move_some(site, std::integral_constant<int, 1>{});
    sites.draw = draw;
  }
};

}  // namespace
