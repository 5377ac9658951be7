// Words whose 32 bits belong to 32 blocks, so that one vector holds a bit of up to 512 paths.
#pragma once

#include "../lanes.h"

namespace {

constexpr int kBundle = 32;

// Exchange bit `Step` of the rows' index with that of the bits' index, in rows `Stride` apart.
template <int Rows, int Stride, int Step = 1>
INLINE void butterflies(Word (&rows)[Rows]) {
  if constexpr (Step < Rows) {
    constexpr int kShift = Step * Stride;
    constexpr uint32_t kLow = 0xffffffffu / ((1u << kShift) + 1);
#pragma GCC unroll 8
    for (int i = 0; i < Rows; ++i) {
      if (i & Step) continue;
      const Word change = ((rows[i] >> kShift) ^ rows[i + Step]) & kLow;
      rows[i] ^= change << kShift;
      rows[i + Step] ^= change;
    }
    butterflies<Rows, Stride, 2 * Step>(rows);
  }
}

// As many rows at once as stay in registers.
template <int Rows, int Stride>
INLINE void transpose_some(Word* rows) {
  Word held[Rows];
#pragma GCC unroll 8
  for (int i = 0; i < Rows; ++i) held[i] = rows[i * Stride];
  butterflies<Rows, Stride>(held);
#pragma GCC unroll 8
  for (int i = 0; i < Rows; ++i) rows[i * Stride] = held[i];
}

// Bit b of row r becomes bit r of row b, in each lane, for the first `count` of 32 rows.
// The bits from `count` on are left with no meaning.
template <int Rows = kBundle>
void transpose(Word* rows, int count) {
  if constexpr (Rows > 1) {
    if (count <= Rows / 2) return transpose<Rows / 2>(rows, count);
  }
  constexpr int kNear = Rows < 8 ? Rows : 8;
  for (int first = 0; first < Rows; first += kNear) transpose_some<kNear, 1>(rows + first);
  for (int first = 0; Rows > kNear && first < kNear; ++first) {
    transpose_some<Rows / kNear, kNear>(rows + first);
  }
#pragma GCC unroll 32
  for (int row = Rows; row < kBundle; ++row) rows[row] = rows[row % Rows] >> (row - row % Rows);
}

// Counts the set bits at each of a word's places. Digit d of all the counts is in `digits[d]`.
class Counter {
 public:
  static constexpr int kDepth = 5, kAtOnce = 1 << kDepth;

  // Adds `word(i)` for i below `count`, which is a multiple of `kAtOnce`.
  template <class Source>
  INLINE Counter(int64_t count, Source word) {
    Word low[kDepth] = {};
    for (int64_t first = 0; first < count; first += kAtOnce) {
      Word carry = add<kDepth>(low, word, first);
      for (int d = kDepth; (first + kAtOnce) >> d; ++d) {
        const Word before = digits[d];
        digits[d] = before ^ carry;
        carry &= before;
      }
    }
    for (int d = 0; d < kDepth; ++d) digits[d] = low[d];
    transpose(digits, kBundle);
  }

  INLINE Int operator[](int block) const { return (Int)digits[block]; }

 private:
  Word digits[kBundle] = {};

  // Adds 2^Depth words to the digits below `Depth` with full adders, and returns what is carried.
  template <int Depth, class Source>
  static INLINE Word add(Word* low, Source word, int64_t first) {
    if constexpr (Depth == 0) {
      return word(first);
    } else {
      const Word a = add<Depth - 1>(low, word, first);
      const Word b = add<Depth - 1>(low, word, first + (1 << (Depth - 1)));
      const Word odd = low[Depth - 1] ^ a;
      low[Depth - 1] = odd ^ b;
      return choose(odd, b, a);
    }
  }
};

}  // namespace
