// How many bonds of an Ising spin are broken, and the chance of its flip that follows.
#pragma once

#include "../functions.h"

namespace {

constexpr int kMostBonds = 12;  // of a site whose spin is a bit

// What a site's bonds are padded to, so that few loops are compiled.
constexpr int padded_degree(int degree) {
  return degree <= 4 ? 4 : degree <= 6 ? 6 : degree <= 8 ? 8 : kMostBonds;
}

// Counts up to `Most` of the `Width` bits that `broken` gives.
template <int Width, int Most>
struct BrokenBonds {
  Word at_least[Most + 1] = {~Word{}};

  template <class Broken>
  INLINE explicit BrokenBonds(Broken broken) {
#pragma GCC unroll 12
    for (int k = 0; k < Width; ++k) {
      const Word bond = broken(k);
#pragma GCC unroll 12
      for (int n = Most; n > 0; --n) at_least[n] |= at_least[n - 1] & bond;
    }
  }

  // The bits of `of_count(n)` where the count is n.
  template <class OfCount>
  INLINE Word select(OfCount of_count) const {
    Word flip = of_count(0);
#pragma GCC unroll 12
    for (int n = 1; n <= Most; ++n) flip = choose(at_least[n], of_count(n), flip);
    return flip;
  }
};

// A probability of at most 0.9, in units of 2^-32. The complement of its bits is that of the rest.
INLINE Word in_digits(Real probability) {
  return (Word)to_int(fma(probability, 0x1p31f, 0.5f)) << 1;
}

// `in_digits`, of a flip that releases so much energy over the temperature.
INLINE Word chance_of_flip(Real exponent, bool heat_bath, float offered) {
  if (!heat_bath) return in_digits(offered * exp(min(exponent, Real{})));
  const Real odds = exp(min(exponent, -exponent));
  return in_digits(odds / (1.f + odds)) ^ (Word)(exponent > 0.f);
}

// All ones if digit k after the point, counted from 0, is set.
INLINE Word digit(Word fraction, int k) { return (Word)((Int)(fraction << k) >> 31); }

// AVX2 compares only signed numbers in one step.
INLINE Int signed_order(Word word) { return (Int)(word ^ 0x80000000u); }

}  // namespace
