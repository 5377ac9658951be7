// Ising Metropolis with one bit for each spin, for couplings of one magnitude and no field.
//
// The cost of a flip then depends only on how many of the site's bonds are broken, which a few
// logical operations count for all lanes at once. Each path still has its own random number for
// each update, and the samples are exactly those of `Flip`.
#pragma once

#include "hamiltonian.h"
#include "rules.h"

namespace {

inline bool packable(const Hamiltonian& H) {
  return H.plain() && H.exchange.J.one_magnitude &&
         (H.degree == 2 || H.degree == 3 || H.degree == 4 || H.degree == 6);
}

template <int Degree, bool Signed>
void visit_packed(const Hamiltonian& H, Bits* down, Draw& stream, const Flip& rule) {
  constexpr int kLevels = (Degree + 1) / 2;  // from this many broken bonds on, a flip costs nothing
  Word thresholds[kLevels + 1];
  for (int broken = 0; broken <= kLevels; ++broken) {
    thresholds[broken] =
        rule.threshold(all(-2.f * (Degree - 2 * broken) * __builtin_fabsf(H.exchange.J.shared[0])));
  }
  Draw draw = stream;
  const int32_t* neighbour = H.neighbours;
  const float* J = H.exchange.J.shared;
  for (int64_t site = 0, sites = H.sites; site < sites; ++site) {
    const uint32_t own = down[site];
    uint32_t at_least[kLevels + 1] = {~0u};
#pragma GCC unroll 6
    for (int k = 0; k < Degree; ++k, ++neighbour, ++J) {
      uint32_t broken = own ^ down[*neighbour];
      if (Signed) broken ^= -uint32_t{*J < 0};
#pragma GCC unroll 3
      for (int level = kLevels; level > 0; --level) at_least[level] |= at_least[level - 1] & broken;
    }
    const Word word = draw.word();
    uint32_t flip = 0;
#pragma GCC unroll 4
    for (int level = 0; level <= kLevels; ++level) {
      flip |= at_least[level] & below(word, thresholds[level]);
    }
    down[site] = own ^ flip;
  }
  stream = draw;
}

template <bool Signed>
void sweep_packed(const Hamiltonian& H, Bits* down, Draw& draw, const Flip& rule) {
  switch (H.degree) {
    case 2: return visit_packed<2, Signed>(H, down, draw, rule);
    case 3: return visit_packed<3, Signed>(H, down, draw, rule);
    case 4: return visit_packed<4, Signed>(H, down, draw, rule);
    default: return visit_packed<6, Signed>(H, down, draw, rule);
  }
}

}  // namespace
