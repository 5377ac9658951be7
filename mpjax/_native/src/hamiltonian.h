// The terms of one block of paths, and what a spin feels from them.
#pragma once

#include "terms/anisotropy_matrix.h"
#include "terms/axial_anisotropy.h"
#include "terms/biquadratic.h"
#include "terms/cubic_anisotropy.h"
#include "terms/exchange.h"
#include "terms/field.h"

namespace {

// Terms that are not linear in a spin. Each has `present` and `gain`, the energy released by a
// move. Each must be zero for a spin of length zero, and the same for a spin and its opposite.
// `add_mean_field` adds the term's field, averaged along the straight line between the two spins.
template <class First, class... Other>
struct Terms : First, Other... {
  bool any, others;

  explicit Terms(Parameters& parameters) : First(parameters), Other(parameters)... {
    others = (Other::present() || ...);
    any = First::present() || others;
  }

  template <class... Arguments>
  INLINE Real gain(const Arguments&... arguments) const {
    Real sum = First::present() ? First::gain(arguments...) : Real{};
    if (others) ((Other::present() ? void(sum += Other::gain(arguments...)) : void()), ...);
    return sum;
  }

  template <int C, class... Arguments>
  INLINE Vector<C> add_mean_field(Vector<C> field, const Arguments&... arguments) const {
    if (First::present()) field = First::add_mean_field(field, arguments...);
    if (!others) return field;
    ((Other::present() ? void(field = Other::add_mean_field(field, arguments...)) : void()), ...);
    return field;
  }
};

using SiteTerms = Terms<AxialAnisotropy, AnisotropyMatrix, CubicAnisotropy>;
using BondTerms = Terms<Biquadratic>;

// Kinds of model for which the loops over sites are compiled apart, from narrow to wide.
enum Simplicity {
  kPlainFour,  // as `kPlain`, with four neighbours and one number for all of them
  kPlainSix,   // the same with six
  kPlain,      // nothing but numbers for J, which all lanes share
  kUsual,      // exchange that all lanes share, a field, and the first of the `SiteTerms`
  kAny,
};

struct Hamiltonian {
  int64_t sites, degree;
  const int32_t *neighbours, *lower, *degrees;
  Exchange exchange;
  Field field;
  SiteTerms on_sites;
  BondTerms on_bonds;
  Real one_J;              // if it is `uniform`
  bool has_one_J = false;  // known only of a `specialised` one

  Hamiltonian(const Task& task, Parameters& parameters)
      : sites(task.sites), degree(task.degree), neighbours(task.neighbours), lower(task.lower),
        degrees(task.degrees), exchange(parameters), field(parameters), on_sites(parameters),
        on_bonds(parameters), one_J(all(exchange.J.shared[0])) {}

  // How many of a site's slots to read.
  INLINE int64_t degree_of(int64_t site) const { return degrees ? degrees[site] : degree; }

  INLINE bool linear() const { return !on_sites.any && !on_bonds.any; }

  // Whether there is nothing but numbers for J, which all lanes share.
  INLINE bool plain() const {
    return linear() && !field.present() && !exchange.is_tensor() && !exchange.J.rows;
  }

  // The applied field and that of the site's first `count` neighbours.
  template <int C>
  INLINE Vector<C> field_at(const Vector<C>* spins, int64_t site, int64_t count) const {
    const int64_t slot = site * degree;
    auto other = [&](int64_t k) LAMBDA -> auto& { return spins[neighbours[slot + k]]; };
    return exchange.add_field(field.at<C>(site), other, slot, count);
  }

  // Where J is a number.
  template <class Entry>
  INLINE Real coupling(const Entry& bond) const { return has_one_J ? one_J : exchange.J.at(bond); }

  INLINE bool is(Simplicity kind) const {
    if (kind == kUsual) return !exchange.J.rows && !on_bonds.any && !on_sites.others;
    if (kind == kPlain) return plain();
    return plain() && exchange.J.uniform && !degrees && degree == (kind == kPlainFour ? 4 : 6);
  }

  // A copy in which what that kind has in common is constant, so that the compiler drops the
  // branches for all else.
  template <Simplicity Kind>
  INLINE Hamiltonian specialised() const {
    Hamiltonian copy = *this;
    if (Kind != kAny) {
      copy.exchange.J.rows = nullptr;
      copy.on_bonds.any = copy.on_sites.others = false;
    }
    copy.has_one_J = Kind < kPlain;
    if (Kind < kPlain) copy.degree = Kind == kPlainFour ? 4 : 6, copy.degrees = nullptr;
    if (Kind <= kPlain) {
      copy.exchange.J.width = 1;
      copy.field.field.nonzero = copy.on_sites.any = false;
    }
    return copy;
  }
};

// Calls `use` with the first of the kinds that holds for `H`, as a constant, or else with `kAny`.
template <Simplicity First = kAny, Simplicity... Other, class Use>
INLINE auto for_kind(const Hamiltonian& H, Use use) {
  if constexpr (First == kAny) {
    return use(std::integral_constant<Simplicity, kAny>{});
  } else {
    if (H.is(First)) return use(std::integral_constant<Simplicity, First>{});
    return for_kind<Other...>(H, use);
  }
}

// One site, the same in every lane, with its first `count` neighbours.
template <int C>
struct SameSite {
  const Vector<C>* spins;
  int64_t site, count;

  INLINE int64_t entry() const { return site; }
  INLINE int64_t bond(const Hamiltonian& H, int64_t k) const { return site * H.degree + k; }
  INLINE Vector<C> neighbour(const Hamiltonian& H, int64_t k) const {
    return spins[H.neighbours[bond(H, k)]];
  }
};

// `Place` is `SameSite`, or anything that says the same of a site for each lane.
template <int C, class Place>
struct Surroundings {
  const Hamiltonian& H;
  Place place;
  Vector<C> field;  // exchange and applied

  INLINE Real nonlinear_gain(const Vector<C>& from, const Vector<C>& to) const {
    Real sum = H.on_sites.gain(place.entry(), from, to);
    for (int64_t k = 0; H.on_bonds.any && k < place.count; ++k) {
      sum += H.on_bonds.gain(place.bond(H, k), from, to, place.neighbour(H, k));
    }
    return sum;
  }

  // The energy released when a spin moves.
  INLINE Real gain(const Vector<C>& from, const Vector<C>& to) const {
    Real linear = dot(to - from, field);
    return H.linear() ? linear : linear + nonlinear_gain(from, to);
  }

  // Of all terms. Its product with the step from one spin to the other is the `gain`.
  INLINE Vector<C> mean_field(const Vector<C>& from, const Vector<C>& to) const {
    Vector<C> sum = H.on_sites.add_mean_field(field, place.entry(), from, to);
    for (int64_t k = 0; H.on_bonds.any && k < place.count; ++k) {
      sum = H.on_bonds.add_mean_field(sum, place.bond(H, k), from, to, place.neighbour(H, k));
    }
    return sum;
  }

  // Make a move that is exact in the field alone exact with the other terms too.
  INLINE Vector<C> vet(Draw& draw, const Vector<C>& from, const Vector<C>& to, Real beta) const {
    if (H.linear()) return to;
    return where(draw.chance(exp(beta * nonlinear_gain(from, to))), to, from);
  }
};

template <int C>
INLINE Surroundings<C, SameSite<C>> surroundings(const Hamiltonian& H, const Vector<C>* spins,
                                                 int64_t site, int64_t count) {
  return {H, {spins, site, count}, H.field_at(spins, site, count)};
}

}  // namespace
