// Swendsen-Wang and Wolff updates. mpjax/_updates/clusters.py explains the algorithm.
//
// Clusters are a forest in which each node points to a lower one. Site i is node i + 1, and node 0
// is the ghost to which the terms on sites pin them.
#pragma once

#include "hamiltonian.h"

namespace {

// A `Mirror` is drawn once. It makes a `note` of each spin, which it is then given with that spin:
// for the `image`, for the `gain` of the terms on a site, and for the `exponent` of the chance that
// a bond stays free. An image that is kept is `settled` first.
template <int C, class Mirror>
class Clusters {
 public:
  INLINE Clusters(const Hamiltonian& H, Mirror mirror, Vector<C>* spins, char* scratch)
      : H(H), mirror(mirror), spins(spins), parent((Int*)scratch),
        notes((Real*)(parent + H.sites + 1)), frozen((Bits*)(notes + H.sites)) {}

  INLINE void swendsen_wang(Draw& stream, Real beta) {
    Draw draw = stream;
    grow(draw, beta);
    // A node's parent comes before it, so its entry already says whether the cluster flips.
    for (int32_t node = 1; node <= H.sites; ++node) {
      const Int up = parent[node], coin = (Int)draw.word() < 0;
      const Int flips = up == node ? coin : gather(parent, up);
      parent[node] = flips;
      reflect(node - 1, flips);
    }
    stream = draw;
  }

  void wolff(Draw& draw, Real beta) {
    grow(draw, beta);
    for (int32_t node = 1; node <= H.sites; ++node) parent[node] = gather(parent, parent[node]);
    Int chosen = gather(parent, draw.index(H.sites) + 1);
    chosen = chosen == 0 ? ~Int{} : chosen;
    for (int32_t node = 1; node <= H.sites; ++node) reflect(node - 1, parent[node] == chosen);
  }

 private:
  // Passes over whole vectors merge most of each cluster cheaply, and leave few bonds to `join`.
  static constexpr int kVectorPasses = 2;

  const Hamiltonian H;
  Mirror mirror;
  Vector<C>* const spins;
  Int* const parent;
  Real* const notes;
  Bits* const frozen;  // one entry for each bond, in the order of `each_bond`

  INLINE void reflect(int64_t site, Int flip) {
    spins[site] = where(flip, mirror.settled(mirror.image(spins[site], notes[site])), spins[site]);
  }

  template <class Visit>
  INLINE void each_bond(int64_t site, Bits* bond, Visit visit) {
    const int32_t* neighbour = H.neighbours + site * H.degree;
    for (int k = 0, count = H.lower[site]; k < count; ++k) visit(neighbour[k], k, bond[k]);
  }

  INLINE void grow(Draw& draw, Real beta) {
    freeze(draw, beta);
    for (int pass = 0; pass < kVectorPasses; ++pass) spread();
    Bits* bond = frozen;
    for (int64_t site = 0; site < H.sites; bond += H.lower[site++]) {
      each_bond(site, bond, [&](int32_t other, int, Bits& lanes) {
        lanes &= unequal(parent[site + 1], parent[other + 1]);
      });
    }
    bond = frozen;
    for (int64_t site = 0; site < H.sites; bond += H.lower[site++]) {
      each_bond(site, bond, [&](int32_t other, int, Bits& lanes) {
        for (uint32_t left = lanes; left; left &= left - 1) {
          join(__builtin_ctz(left), site + 1, other + 1);
        }
      });
    }
  }

  INLINE void freeze(Draw& draw, Real beta) {
    mirror.draw_one(draw);
    parent[0] = Int{};
    Bits* bond = frozen;
    for (int32_t site = 0; site < H.sites; bond += H.lower[site++]) {
      const Vector<C> spin = spins[site];
      const Real note = notes[site] = mirror.note(spin);
      parent[site + 1] = Int{} + (site + 1);
      if (H.field.present() || H.on_sites.any) {
        const Real gain = mirror.gain(surroundings(H, spins, site, 0), spin, note);
        parent[site + 1] &= draw.chance(exp(beta * gain));
      }
      const int64_t slot = site * H.degree;
      each_bond(site, bond, [&](int32_t other, int k, Bits& lanes) {
        const Real x = mirror.exponent(H, slot + k, beta, spin, note, spins[other], notes[other]);
        lanes = below(exp(x), draw.fine());
      });
    }
  }

  INLINE void spread() {
    Bits* bond = frozen;
    for (int64_t site = 0; site < H.sites; bond += H.lower[site++]) {
      Int least = parent[site + 1];
      each_bond(site, bond, [&](int32_t other, int, Bits& lanes) {
        Int theirs = parent[other + 1];
        least = pick(lanes, theirs < least ? theirs : least, least);
      });
      each_bond(site, bond, [&](int32_t other, int, Bits& lanes) {
        parent[other + 1] = pick(lanes, least, parent[other + 1]);
      });
      parent[site + 1] = least;
    }
  }

  INLINE void join(int lane, int32_t a, int32_t b) {
    int32_t* column = (int32_t*)parent + lane;
    auto up = [column](int64_t node) -> int32_t& { return column[node * kLanes]; };
    // Rem's algorithm: climb from the higher side, hanging each node passed under the lower.
    for (a = up(a), b = up(b); up(a) != up(b);) {
      int32_t high = up(a) > up(b) ? a : b, low = a ^ b ^ high, next = up(high);
      up(high) = up(low);
      a = next;
      b = low;
    }
  }
};

}  // namespace
