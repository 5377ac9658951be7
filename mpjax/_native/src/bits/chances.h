// Random bits that are set with given probabilities, at about nine random bits for each.
//
// A fair coin is tossed until it shows 0. If that takes k tosses, the answer is binary digit k of
// the probability, so it is 1 with just that probability. A path tosses for 32 sites with one word
// of its own stream. After `kTosses`, a whole word settles each site that is still open.
#pragma once

#include "../spaces/ising.h"
#include "broken.h"
#include "words.h"

namespace {

// Several probabilities share their tosses, since a site will use only one of them.
class Chances {
 public:
  // Both are part of the streams: others would give other samples.
  static constexpr int kTosses = 8, kWords = 4;
  static constexpr int kSites = 32 * kWords;

  Chances(Block<Ising>* blocks, int count) : blocks(blocks), count(count) {}

  void reserve(int number) {
    levels = number;
    probabilities.reserve(count * levels);
    changing.reserve(levels);
    bits.reserve(kWords * levels * kBundle);
    while (bits.size() < kWords * levels * kBundle) bits.add();
  }

  // `probability(block)` is `in_digits`.
  template <class Probability>
  void set(int level, Probability probability) {
    Word any{};
    for (int block = 0; block < count; ++block) {
      any |= changes(probabilities[block * levels + level] = probability(block));
    }
    changing[level] = 0;
    for (int lane = 0; lane < kLanes; ++lane) changing[level] |= any[lane];
  }

  // Draw for the next sites, of which there are at most `kSites`.
  void draw(int sites) {
    const int words = groups(sites, 32);
    for (int block = 0; block < count; ++block) draw_for(block, words);
    settle_crowded();
    for (int row = 0; row < words * levels; ++row) transpose(&bits[row * kBundle], count);
  }

  // The bundle's bits for one of those sites. Those of level n are `n * kBundle` words on.
  INLINE const Word* at(uint32_t site) const {
    return &bits[site / 32 * levels * kBundle + site % 32];
  }

  // The same for one block, whose bits for 32 sites stay together in `strip`.
  void draw(int sites, int block) {
    draw_for(block, groups(sites, 32));
    settle_crowded();
  }
  INLINE const Word* strip(uint32_t site, int block) const { return at(site / 32 * 32) + block; }

 private:
  struct Tossed {
    Word open[kTosses][kWords];  // the sites that have seen no 0 up to that toss
    Int last[kWords];            // which settles the first site that is still open
  };
  // A word in which some path has more open sites than that one.
  struct Crowded {
    int block, word;
  };

  Block<Ising>* const blocks;
  const int count;
  int levels = 0;
  Array<Word> probabilities, bits;
  Array<uint32_t> changing;  // by level: the `changes` of all paths together
  Tossed tossed = {};
  Word unsettled[kBundle * kWords];
  Crowded crowded[kBundle * kWords];
  int crowded_count = 0;

  INLINE void draw_for(int block, int words) {
    Draw draw = blocks[block].draw;
    int noted = crowded_count;
    for (int w = 0; w < words; ++w) {
      Word open = ~Word{};
#pragma GCC unroll 8
      for (int k = 0; k < kTosses; ++k) tossed.open[k][w] = open &= draw.word();
      tossed.last[w] = signed_order(draw.word());

      // Always written, and kept only if it is needed: a branch would be mispredicted.
      const Word others = open & (open - 1);
      unsettled[noted] = others;
      crowded[noted] = {block, w};
      noted += any_set(others);
    }
    crowded_count = noted;
    blocks[block].draw = draw;
    answer(block);
  }

  // A site's answer flips at each change of digit that it is still open for. About half of the
  // digits change in no path, and are skipped.
  INLINE void answer(int block) {
    const int levels = this->levels;
    const Word* const probability = &probabilities[block * levels];
    const uint32_t* const changing = this->changing.begin();
    Word* const own = &bits[block];
    for (int level = 0; level < levels; ++level) {
      const Word change = changes(probability[level]);
      const Int rest = signed_order(probability[level] << kTosses);
      Word answers[kWords];
      for (int w = 0; w < kWords; ++w) {
        answers[w] = tossed.open[kTosses - 1][w] & (Word)(tossed.last[w] < rest);
      }
      const uint32_t any_change = changing[level];
#pragma GCC unroll 9
      for (int k = 0; k <= kTosses; ++k) {
        if (!(any_change & 0x80000000u >> k)) continue;
        const Word flips = digit(change, k);
        for (int w = 0; w < kWords; ++w) answers[w] ^= k ? tossed.open[k - 1][w] & flips : flips;
      }
      for (int w = 0; w < kWords; ++w) own[(w * levels + level) * kBundle] = answers[w];
    }
  }

  void settle_crowded() {
    for (int i = 0; i < crowded_count; ++i) {
      const auto [block, w] = crowded[i];
      Draw draw = blocks[block].draw;
      for (Word open = unsettled[i]; any_set(open); open &= open - 1) {
        const Draw before = draw;
        const Word word = draw.word(), site = open & -open;
        draw.rewind(open == 0, before);
        for (int level = 0; level < levels; ++level) {
          const Word rest = probabilities[block * levels + level] << kTosses;
          Word& answer = bits[(w * levels + level) * kBundle + block];
          answer = choose(site, (Word)(word < rest), answer);
        }
      }
      blocks[block].draw = draw;
    }
    crowded_count = 0;
  }

  // Where each of the digits that are tossed for, and a 0 after them, differs from the one before.
  static INLINE Word changes(Word probability) {
    const Word first_digits = probability & ~(~0u >> kTosses);
    return first_digits ^ (first_digits >> 1);
  }
};

}  // namespace
