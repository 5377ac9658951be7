// Metropolis and the heat bath for 32 domains in each lane, which share one temperature.
//
// The random bits are those of ../bits/chances.h: a fair coin is tossed until it shows 0, and the
// number of tosses picks a digit of the probability.
#pragma once

#include "../bits/broken.h"
#include "../random.h"

namespace {

constexpr int kTosses = 8;  // part of the streams

// The chance of a flip, by whether the spin opposes the field and by the count of broken bonds.
struct Odds {
  static constexpr int kCounts = 32;

  alignas(64) uint32_t digits[2][kTosses][kCounts];
  alignas(64) int32_t rest[2][kCounts];  // of the digits, in `signed_order`

  // The whole bonds less the broken ones are `surplus - step * count`.
  Odds(float beta, float J, float field, int surplus, int step, bool heat_bath, float offered) {
    for (int opposes = 0; opposes < 2; ++opposes) {
      for (int first = 0; first < kCounts; first += kLanes) {
        const Real bonds = to_real(surplus - step * (first + lane_numbers()));
        const Real gain = -2.f * fma(bonds, J, opposes ? -field : field);
        const Word chance = chance_of_flip(beta * gain, heat_bath, offered);
        for (int k = 0; k < kTosses; ++k) *(Word*)&digits[opposes][k][first] = digit(chance, k);
        *(Int*)&rest[opposes][first] = signed_order(chance << kTosses);
      }
    }
  }
};

// One slab. Each array but the first may be null.
struct BitSites {
  const int32_t* others;            // (sites, width)
  const Word *negative, *absent;    // (sites, width), of the bonds
  const Word *occupied, *reversed;  // (sites), the second where the field is negative
  bool in_field;
};

// With `Gaps` some bonds are absent, and each of those counts as half broken. So the count is of
// halves. Unless it `CountsAll`, spins with half of their bonds broken or more are treated alike.
template <int Width, bool Gaps, bool CountsAll>
void flip_bits(const BitSites slab, const Odds& odds, int64_t first, int64_t stop, Word* down,
               Draw& stream) {
  constexpr int kCount = Gaps ? 2 * Width : Width, kMost = CountsAll ? kCount : kCount / 2;
  Draw draw = stream;  // a local copy stays in registers
  for (int64_t site = first; site < stop; ++site) {
    const Word own = down[site];
    Word differs[Width];
#pragma GCC unroll 12
    for (int k = 0; k < Width; ++k) differs[k] = own ^ down[slab.others[site * Width + k]];
    if (slab.negative) {
#pragma GCC unroll 12
      for (int k = 0; k < Width; ++k) differs[k] ^= slab.negative[site * Width + k];
    }
    const BrokenBonds<kCount, kMost> broken([&](int k) LAMBDA {
      if (!Gaps) return differs[k];
      const Word absent = slab.absent[site * Width + k / 2];
      return k % 2 ? differs[k / 2] | absent : differs[k / 2] & ~absent;
    });
    auto select = [&](auto answer) LAMBDA {
      const Word along = broken.select([&](int count) LAMBDA { return answer(0, count); });
      if (!CountsAll || !slab.in_field) return along;
      const Word against = broken.select([&](int count) LAMBDA { return answer(1, count); });
      return choose(slab.reversed ? own ^ slab.reversed[site] : own, against, along);
    };

    Word tosses[kTosses], open = ~Word{};
#pragma GCC unroll 8
    for (Word& toss : tosses) open &= toss = draw.word();
    const Int last = signed_order(draw.word());  // which settles the first bit that is still open
    Word flip = select([&](int opposes, int count) LAMBDA {
      Word answer = (Word)(last < odds.rest[opposes][count]);
#pragma GCC unroll 8
      for (int k = kTosses - 1; k >= 0; --k) {
        answer = choose(tosses[k], answer, Word{} + odds.digits[opposes][k][count]);
      }
      return answer;
    });
    while (__builtin_expect(any_set(open &= open - 1), 0)) {
      const Draw before = draw;
      const Int word = signed_order(draw.word());
      draw.rewind(open == 0, before);
      auto answer = [&](int opposes, int count) LAMBDA {
        return (Word)(word < odds.rest[opposes][count]);
      };
      flip = choose(open & -open, select(answer), flip);
    }
    down[site] = own ^ (slab.occupied ? flip & slab.occupied[site] : flip);
  }
  stream = draw;
}

}  // namespace
