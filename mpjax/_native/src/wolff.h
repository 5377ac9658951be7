// Wolff's update at a cost that follows the cluster, for nothing but numbers for J.
//
// One path at a time grows its cluster outwards, and the lanes hold bonds on the cluster's rim.
#pragma once

#include "block.h"

namespace {

template <int C>
class Wolff {
 public:
  // `spins` are one path's. The fourth number of each is zero, and marks the cluster meanwhile.
  INLINE Wolff(const Hamiltonian& H, Quad* spins, char* scratch, Key key, float beta)
      : H(H), spins(spins), members((Member*)scratch), beta(beta) {
    Word number{};
    for (int lane = 0; lane < kLanes; ++lane) number[lane] = lane;
    for (Draw& draw : draws) {
      draw = Draw::for_sweep({key.a, key.b ^ number}, 0);
      number += kLanes;
    }
  }

  INLINE void mirror_one() {
    const Vector<C> any = any_direction<C>(draws[0]);
    Vector<C> normal;
    EACH(c) normal[c] = all(any[c][0]);
    const int32_t seed = draws[0].index(H.sites)[0];
    for (int other = 1; other < kDraws; ++other) {  // they keep step, as one wide vector would
      any_direction<C>(draws[other]);
      draws[other].word();
    }
    Vector<C> first;
    EACH(c) first[c] = all(spins[seed][c]);
    members[0] = {seed, dot(first, normal)[0]};
    spins[seed][3] = 1;
    const int64_t count = grow(normal);

    for (int64_t start = 0; start < count; start += kLanes) {
      auto site = [&](int lane)
                      LAMBDA { return members[start + lane < count ? start + lane : start].site; };
      Vector<C> spin = fetch(site).template vector<C>();
      Quads row = Quads::of(renormalised(add(spin, -2.f * dot(spin, normal), normal)));
#pragma GCC unroll 16
      for (int lane = 0; lane < kLanes; ++lane) spins[site(lane)] = row[lane];
    }
  }

 private:
  // Bonds are tried in groups that are as wide on every processor, so that all draw alike.
  static constexpr int kGroup = 16, kDraws = kGroup / kLanes, kBatch = 96;

  struct Member {
    int32_t site;
    float along;  // the mirror's normal
  };
  static_assert(sizeof(Member) == kBytesOfAMember);

  const Hamiltonian H;
  Quad* const spins;
  Member* const members;
  const float beta;
  Draw draws[kDraws];

  template <class Site>
  INLINE Quads fetch(Site site) const {
    return Quads::of_lanes([&](int lane) LAMBDA { return spins[site(lane)]; });
  }

  INLINE int64_t grow(const Vector<C>& normal) {
    const int64_t room = groups(kBatch + H.degree + kGroup, kLanes);
    Int other_rows[room];
    Real strength_rows[room], along_rows[room];
    Bits frozen[room];
    int32_t* const others = (int32_t*)other_rows;
    float *const strengths = (float*)strength_rows, *const alongs = (float*)along_rows;
    const float scale = -2.f / kLn2 * beta;

    int64_t count = 1;
    for (int64_t done = 0; done < count;) {
      int bonds = 0;
      for (; done < count && bonds < kBatch; ++done, bonds += H.degree) {
        const int64_t slot = members[done].site * H.degree;
        const float own = scale * members[done].along;
        for (int k = 0; k < H.degree; ++k) others[bonds + k] = H.neighbours[slot + k];
        for (int k = 0; k < H.degree; ++k) {
          strengths[bonds + k] = own * H.exchange.J.shared[H.exchange.J.uniform ? 0 : slot + k];
        }
      }
      for (int k = 0; k < kGroup; ++k) {  // bonds that lead nowhere new fill the last group
        others[bonds + k] = members[0].site;
        strengths[bonds + k] = 0;
      }

      const int rows = groups(bonds, kGroup) * kDraws;
      for (int start = 0; start < rows; start += kDraws) {
#pragma GCC unroll 4
        for (int part = 0, row = start; part < kDraws; ++part, ++row) {
          Quads rim =
              fetch([&](int lane) LAMBDA { return others[row * kLanes + lane]; }).transposed();
          Vector<C> spin;
          EACH(c) spin[c] = rim.row[c];
          along_rows[row] = dot(spin, normal);
          const Real stays_free = strength_rows[row] * along_rows[row];  // its binary logarithm
          frozen[row] =
              below(stays_free, log2_uniform(draws[part].word())) & below(rim.row[3], all(1.f));
        }
      }

      for (int start = 0; start < rows; start += 64 / kLanes) {
        uint64_t joining = 0;
        for (int row = start; row < least(rows, start + 64 / kLanes); ++row) {
          joining |= uint64_t{frozen[row]} << (row - start) * kLanes;
        }
        for (; joining; joining &= joining - 1) {
          const int bond = start * kLanes + __builtin_ctzll(joining), site = others[bond];
          __builtin_prefetch(H.neighbours + site * H.degree);
          members[count] = {site, alongs[bond]};
          count += spins[site][3] == 0;  // two bonds of a batch may reach the same site
          spins[site][3] = 1;
        }
      }
    }
    return count;
  }
};

template <Simplicity Kind, int C>
__attribute__((noinline)) void wolff_as(const Hamiltonian& general, Quad* paths, char* scratch,
                                        Draw& draw, Real beta, int repeats) {
  Hamiltonian H = general.specialised<Kind>();
  H.exchange.J.uniform |= Kind == kPlainSix;
  const Word a = draw.word(), b = draw.word();
  for (int lane = 0; lane < kLanes; ++lane) {
    Wolff<C> path(H, paths + lane * (H.sites + 1), scratch, {Word{} + a[lane], Word{} + b[lane]},
                  beta[lane]);
    for (int repeat = 0; repeat < repeats; ++repeat) path.mirror_one();
  }
}

// `paths` is (lanes, sites + 1), and `H` is `plain`.
template <int C>
void wolff_by_path(const Hamiltonian& H, Quad* paths, char* scratch, Draw& draw, Real beta,
                   int repeats) {
  auto run = H.is(kPlainSix) ? wolff_as<kPlainSix, C> : wolff_as<kPlain, C>;
  run(H, paths, scratch, draw, beta, repeats);
}

}  // namespace
