// A table whose numbers differ in nothing but sign or being zero, as one bit for each domain.
#pragma once

#include "../bits/broken.h"
#include "../bits/words.h"
#include "values.h"

namespace {

using BitHand = Hand<kBundle>;

class Marks {
 public:
  enum Test { kNegative, kZero };

  // Unless they are `wanted` there are none. A site has `pitch` words, the table's first.
  Marks(const Slabs& slabs, const Values& values, Test test, bool wanted, int64_t pitch)
      : of_slab(values.repeats ? 0 : slabs.sites * pitch) {
    if (!wanted) return;
    auto marked = [test](Word bits) LAMBDA {
      return test == kZero ? (Word)(bits << 1 == 0) : bits;
    };
    const int64_t size = values.repeats ? slabs.sites * pitch : slabs.count * kGroups * of_slab;
    Word* const all = words.reserve(size);
    for (int64_t i = 0; pitch > values.width && i < size; ++i) all[i] = Word{};
    if (values.repeats) {
      values.in_a_slab(slabs, [&](int64_t site, int64_t column, float value) {
        all[site * pitch + column] = (Word)((Int)marked((Word)::all(value)) >> 31);
      });
      return;
    }
    auto read = [&, numbers = values.begin()](int64_t first, int count) LAMBDA {
      return marked(load_first(numbers + first, count));
    };
    for (int64_t i = 0; i < slabs.count * kGroups; ++i) {
      const BitHand hand = BitHand::of_group(i % kGroups);
      deal(slabs, i / kGroups, hand, values.width, pitch, all + i * of_slab, read);
    }
  }

  // Null if there are none.
  INLINE const Word* at(int64_t slab, int group) const {
    return words.begin() ? words.begin() + (slab * kGroups + group) * of_slab : nullptr;
  }

 private:
  const int64_t of_slab;
  Array<Word> words;
};

// Word i of some marks, which may be null.
INLINE Word mark(const Word* marks, int64_t i) { return marks ? marks[i] : Word{}; }

// A sum of numbers that are 1 or -1, for each lane.
struct SumOfSigns {
  Int sum{};

  INLINE void add(Word counted, Word negative) {
    const Word positive = in_bytes(counted & ~negative), others = in_bytes(counted & negative);
    // Adding 8 to each byte keeps it from borrowing, and the product adds up the four.
    sum += (Int)((positive + 0x08080808u - others) * 0x01010101u >> 24) - 32;
  }

 private:
  // The set bits in each byte.
  static INLINE Word in_bytes(Word bits) {
    bits -= bits >> 1 & 0x55555555u;
    bits = (bits & 0x33333333u) + (bits >> 2 & 0x33333333u);
    return (bits + (bits >> 4)) & 0x0f0f0f0fu;
  }
};

}  // namespace
