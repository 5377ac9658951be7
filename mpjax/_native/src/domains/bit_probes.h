// Weighted sums of Ising spins that are bits of domains.
#pragma once

#include "../measure.h"
#include "marks.h"
#include "visit.h"

namespace {

// Bits are counted where a probe's weights have one magnitude, and are otherwise added one by one.
class BitProbes {
 public:
  BitProbes(const Task& task, const Slabs& slabs, Values& weights)
      : slabs(slabs), count(task.probes), patterns(count), marks(2) {
    bool negative = false, gaps = false, all_counted = true;
    for (int64_t probe = 0; probe < count; ++probe) {
      const Values::Pattern& own = patterns.add(weights.pattern(probe, count));
      negative |= own.one_magnitude && own.negative;
      gaps |= own.one_magnitude && own.gaps;
      all_counted &= own.one_magnitude;
    }
    marks.add(slabs, weights, Marks::kNegative, negative, count);
    marks.add(slabs, weights, Marks::kZero, gaps, count);
    if (all_counted) return;
    by_bit.reserve(slabs.count * kGroups * kBundle * slabs.sites * count);
    for (int64_t i = 0; i < slabs.count * kGroups; ++i) {
      for (int bit = 0; bit < kBundle; ++bit) {
        const Hand<1> hand{BitHand::of_group(i % kGroups).first + bit, kBundle};
        Word* const words = weights_of(i / kGroups, i % kGroups, bit);
        deal(slabs, i / kGroups, hand, count, words, weights.of_all_places());
      }
    }
  }

  void measure(const Visit& visit, const Word* occupied, double* sums) const {
    for (int64_t probe = 0; probe < count; ++probe) {
      add_lanes(sums[probe], patterns[probe].one_magnitude ? counted(visit, occupied, probe)
                                                           : added(visit, occupied, probe));
    }
  }

 private:
  const Slabs& slabs;
  const int64_t count;
  Array<Values::Pattern> patterns;
  Array<Marks> marks;  // by `Marks::Test`
  Array<Word> by_bit;

  Word* weights_of(int64_t slab, int group, int bit) const {
    return &by_bit[((slab * kGroups + group) * kBundle + bit) * slabs.sites * count];
  }

  Wide counted(const Visit& visit, const Word* occupied, int64_t probe) const {
    const Word* const negative = marks[Marks::kNegative].at(visit.slab, visit.group);
    const Word* const zero = marks[Marks::kZero].at(visit.slab, visit.group);
    SumOfSigns signs;
    for (int64_t site = 0, entry = probe; site < slabs.sites; ++site, entry += count) {
      signs.add(occupied[site] & ~mark(zero, entry), visit.words[site] ^ mark(negative, entry));
    }
    return double{patterns[probe].magnitude} * __builtin_convertvector(signs.sum, Wide);
  }

  Wide added(const Visit& visit, const Word* occupied, int64_t probe) const {
    Wide sum{};
    for (int bit = 0; bit < kBundle; ++bit) {
      const Word* const weights = weights_of(visit.slab, visit.group, bit) + probe;
      for (int64_t start = 0; start < slabs.sites; start += kShortRun) {
        Real part{};
        for (int64_t site = start; site < least(start + kShortRun, slabs.sites); ++site) {
          const Word product = weights[site * count] ^ (visit.words[site] >> bit << 31);
          part += (Real)(product & digit(occupied[site], 31 - bit));
        }
        sum += __builtin_convertvector(part, Wide);
      }
    }
    return sum;
  }
};

}  // namespace
