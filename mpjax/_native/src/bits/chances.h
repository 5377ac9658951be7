// Random bits that are set with given probabilities, at about nine random bits for each.
//
// A fair coin is tossed until it shows 0. If that takes k tosses, the answer is binary digit k of
// the probability, so it is 1 with just that probability. A path tosses for 32 sites with one word
// of its own stream. After `kTosses`, a whole word settles each site that is still open.
#pragma once

#include "../block.h"
#include "words.h"

namespace {

// A probability of at most 0.9, in units of 2^-32. The complement of its bits is that of the rest.
INLINE Word in_digits(Real probability) {
  return (Word)to_int(fma(probability, 0x1p31f, 0.5f)) << 1;
}

// Several probabilities share their tosses, since a site will use only one of them.
class Chances {
 public:
  // Both are part of the streams: others would give other samples.
  static constexpr int kTosses = 8, kWords = 4;
  static constexpr int kSites = 32 * kWords;

  Chances(Block<1>* blocks, int count) : blocks(blocks), count(count) {}

  void reserve(int number) {
    levels = number;
    probabilities.reserve(count * levels);
    bits.reserve(kWords * levels * kBundle);
    while (bits.size() < kWords * levels * kBundle) bits.add();
  }

  Word& probability(int block, int level) { return probabilities[block * levels + level]; }

  // Draw for the next sites, of which there are at most `kSites`.
  void draw(int sites) {
    const int words = groups(sites, 32);
    for (int block = 0; block < count; ++block) draw_for(block, words);
    for (int row = 0; row < words * levels; ++row) transpose(&bits[row * kBundle], count);
  }

  // The bundle's bits for one of those sites. Those of level n are `n * kBundle` words on.
  INLINE const Word* at(uint32_t site) const {
    return &bits[site / 32 * levels * kBundle + site % 32];
  }

  // The same for one block, whose bits for 32 sites stay together in `strip`.
  void draw(int sites, int block) { draw_for(block, groups(sites, 32)); }
  INLINE const Word* strip(uint32_t site, int block) const { return at(site / 32 * 32) + block; }

 private:
  Block<1>* const blocks;
  const int count;
  int levels = 0;
  Array<Word> probabilities, bits;

  void draw_for(int block, int words) {
    const int levels = this->levels;
    const Word* const probability = &probabilities[block * levels];
    Word* const own = &bits[block];
    Draw draw = blocks[block].draw;
    Word tosses[kWords][kTosses], last[kWords], crowded[kWords], any_crowded{};
    for (int w = 0; w < words; ++w) {
      Word open = ~Word{};
#pragma GCC unroll 16
      for (int k = 0; k < kTosses; ++k) open &= tosses[w][k] = draw.word();
      last[w] = draw.word();
      any_crowded |= crowded[w] = open & (open - 1);  // `last` serves one open site, not these
    }

    for (int level = 0; level < levels; ++level) {
      // With the differences of neighbouring digits, each toss is an "and" and an "exclusive or".
      const Word p = probability[level], differences = p ^ (p >> 1), rest = p << kTosses;
      const Word last_digit = digit(p, kTosses - 1);
      Word steps[kTosses];
#pragma GCC unroll 16
      for (int k = 0; k < kTosses; ++k) steps[k] = digit(differences, k);
      for (int w = 0; w < words; ++w) {
        Word answer = last[w] < rest ? ~last_digit : last_digit;
#pragma GCC unroll 16
        for (int k = kTosses - 1; k >= 0; --k) answer = (answer & tosses[w][k]) ^ steps[k];
        own[(w * levels + level) * kBundle] = answer;
      }
    }

    for (int w = 0; any_set(any_crowded) && w < words; ++w) {
      for (Word open = crowded[w]; any_set(open); open &= open - 1) {
        const Draw before = draw;
        const Word word = draw.word(), site = open & -open;
        draw.rewind(open == 0, before);
        for (int level = 0; level < levels; ++level) {
          Word& answer = own[(w * levels + level) * kBundle];
          answer = choose(site, (Word)(word < probability[level] << kTosses), answer);
        }
      }
    }
    blocks[block].draw = draw;
  }

  // All ones if digit k after the point, counted from 0, is set.
  static INLINE Word digit(Word fraction, int k) { return (Word)((Int)(fraction << k) >> 31); }
};

}  // namespace
