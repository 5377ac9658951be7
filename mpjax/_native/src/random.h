// Random numbers: each lane runs its own xoshiro128++, seeded anew for each sweep of its path.
#pragma once

#include "lanes.h"

namespace {

INLINE Word rotate(Word x, int k) { return (x << k) | (x >> (32 - k)); }

struct Key {
  Word a, b;
};

// Threefry-2x32. With 20 rounds it is the function behind jax.random.fold_in.
template <uint32_t kRounds = 20>
INLINE Key threefry(Key key, uint32_t first, Word second) {
  constexpr int kRotations[8] = {13, 15, 26, 6, 17, 29, 16, 24};
  const Word schedule[3] = {key.a, key.b, key.a ^ key.b ^ 0x1BD11BDAu};
  Word a = key.a + first, b = key.b + second;
#pragma GCC unroll 20
  for (uint32_t done = 1; done <= kRounds; ++done) {
    a += b;
    b = rotate(b, kRotations[(done - 1) % 8]) ^ a;
    if (const uint32_t group = done / 4; done % 4 == 0) {
      a += schedule[group % 3];
      b += schedule[(group + 1) % 3] + group;
    }
  }
  return {a, b};
}

template <uint32_t kRounds = 20>
INLINE Key threefry(Key key, uint32_t first, uint32_t second) {
  return threefry<kRounds>(key, first, Word{} + second);
}

struct Draw {
  Word s0, s1, s2, s3;

  static Draw for_sweep(Key path, uint32_t sweep) {
    return for_lanes(threefry(path, 0, sweep), Word{});
  }

  // From the key of a sweep. Lanes that share one must have different numbers.
  static INLINE Draw for_lanes(Key key, Word numbers) {
    const Key low = threefry(key, 1, 2 * numbers), high = threefry(key, 1, 2 * numbers + 1);
    return {low.a, low.b, high.a, high.b};
  }

  INLINE Word word() {
    Word result = rotate(s0 + s3, 7) + s0, shifted = s1 << 9;
    s2 ^= s0;
    s3 ^= s1;
    s1 ^= s2;
    s0 ^= s3;
    s2 ^= shifted;
    s3 = rotate(s3, 11);
    return result;
  }

  // Uniform between `low` and `high`, and never at either end.
  INLINE Real uniform(float low = 0.f, float high = 1.f) {
    float step = (high - low) * 0x1p-23f;
    return fma(to_real((Int)(word() >> 9)), step, low + step / 2);
  }

  INLINE Real centred() { return uniform(-0.5f, 0.5f); }

  // Uniform between 0 and 1, resolved to 2^-31 near 0.
  INLINE Real fine() { return fma(to_real((Int)(word() >> 1)), 0x1p-31f, 0x1p-32f); }

  INLINE Int chance(Real probability) { return fine() < probability; }

  INLINE Int index(int64_t count) {
    Word bits = word();
    Int result{};
    for (int lane = 0; lane < kLanes; ++lane) result[lane] = uint64_t{bits[lane]} * count >> 32;
    return result;
  }

  // Undo the draws of some lanes, so that no path's stream depends on what another path needed.
  INLINE void rewind(Int lanes, const Draw& to) {
    s0 = lanes ? to.s0 : s0;
    s1 = lanes ? to.s1 : s1;
    s2 = lanes ? to.s2 : s2;
    s3 = lanes ? to.s3 : s3;
  }
};

}  // namespace
