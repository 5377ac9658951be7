// Visiting the sites one by one: in the order of the tables, or at random.
#pragma once

#include "hamiltonian.h"

namespace {

template <int C, class Rule>
Rule sweep_in_order(const Hamiltonian& general, int64_t first, int64_t stop, Vector<C>* spins,
                    Draw& stream, Rule rule) {
  const Hamiltonian H = general;  // local copies stay in registers
  Draw draw = stream;
  for (int64_t site = first; site < stop; ++site) {
    spins[site] = rule(draw, spins[site], surroundings(H, spins, site, H.degree_of(site)));
  }
  stream = draw;
  return rule;
}

// One quad for each lane, in an order that makes the change to and from a Vector a few shuffles.
struct Quads {
  Real row[4];

  INLINE Quad& operator[](int lane) { return ((Quad*)&row[lane % 4])[lane / 4]; }

  INLINE Quads transposed() const {
    Real a = zip_low(row[0], row[2]), b = zip_high(row[0], row[2]);
    Real c = zip_low(row[1], row[3]), d = zip_high(row[1], row[3]);
    return {{zip_low(a, c), zip_high(a, c), zip_low(b, d), zip_high(b, d)}};
  }

  // `quad(lane)` is each one. They are joined in registers: a wide load would wait for narrow
  // stores.
  template <class Source>
  static INLINE Quads of_lanes(Source quad) {
    Quads rows;
#pragma GCC unroll 4
    for (int i = 0; i < 4; ++i)
      rows.row[i] = joined([&](int part) LAMBDA { return quad(i + 4 * part); });
    return rows;
  }

  template <int C>
  static INLINE Quads of(const Vector<C>& vector) {
    Quads rows{};
    EACH(c) rows.row[c] = vector[c];
    return rows.transposed();
  }

  template <int C>
  INLINE Vector<C> vector() const {
    Quads rows = transposed();
    Vector<C> result;
    EACH(c) result[c] = rows.row[c];
    return result;
  }
};

// A site for each lane, with its first `count` neighbours. `paths` is (lanes, sites + 1).
template <int C>
struct OwnSites {
  const Quad* paths;
  Int sites;
  int64_t count;

  INLINE Entries entry() const { return {sites}; }
  INLINE Entries bond(const Hamiltonian& H, int64_t k) const { return {sites, H.degree, k}; }
  INLINE Vector<C> neighbour(const Hamiltonian& H, int64_t k) const {
    auto other = [&](int lane) LAMBDA {
      return paths[lane * (H.sites + 1) + H.neighbours[bond(H, k)[lane]]];
    };
    return Quads::of_lanes(other).template vector<C>();
  }
};

template <Simplicity Kind, int C, class Rule>
Rule visit_at_random(const Hamiltonian& general, Quad* paths, Draw& stream, Rule rule) {
  const Hamiltonian H = general.specialised<Kind>();
  Draw draw = stream;
  for (int64_t step = 0; step < H.sites; ++step) {
    const Int sites = draw.index(H.sites);
    Quads spin, field;
    for (int lane = 0; lane < kLanes; ++lane) {
      const Quad* path = paths + lane * (H.sites + 1);
      const int64_t site = sites[lane], slot = site * H.degree;
      spin[lane] = path[site];
      field[lane] = H.exchange.add_field_in_lane<C>(lane, H.field.in_lane<C>(lane, site), path,
                                                    H.neighbours + slot, slot, H.degree_of(site));
    }
    const Surroundings<C, OwnSites<C>> near{H, {paths, sites, H.degree}, field.vector<C>()};
    spin = Quads::of(rule(draw, spin.vector<C>(), near));
    for (int lane = 0; lane < kLanes; ++lane)
      paths[lane * (H.sites + 1) + sites[lane]] = spin[lane];
  }
  stream = draw;
  return rule;
}

template <int C, class Rule>
Rule sweep_at_random(const Hamiltonian& H, Quad* paths, Draw& draw, Rule rule) {
  return for_kind<kPlainSix>(
      H, [&](auto kind) { return visit_at_random<kind(), C>(H, paths, draw, rule); });
}

}  // namespace
