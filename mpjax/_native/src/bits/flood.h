// Wolff's update for a bundle, without a field: all its clusters grow at once.
#pragma once

#include "chances.h"
#include "sum.h"

namespace {

// Sites are numbered as the user has them, where neighbours tend to follow each other. One pass
// then carries a cluster far, and passes go to and fro until nothing grows.
class Flood {
 public:
  Flood(const Task& task, Block<Ising>* blocks, int count, const Sum& bonds)
      : blocks(blocks),
        count(count),
        sites(task.sites),
        to_user(task.to_user),
        bonds(bonds),
        chances(blocks, count),
        number(sites),
        frozen(bonds.count + 1),
        cluster(sites),
        grown(groups(sites, 64)),
        links(bonds, sites, task.degree, numbering(),
              [](int64_t bond) { return int32_t(bond + 1); }) {
    chances.reserve(1);
    frozen[0] = Word{};
    for (int32_t site = 0; site < sites; ++site) cluster.add();
    while (grown.size() < groups(sites, 64)) grown.add();
  }

  void wolff(Word* down) {
    freeze(down);
    for (int block = 0; block < count; ++block) {
      const Int seeds = blocks[block].draw.index(sites);
      for (int lane = 0; lane < kLanes; ++lane) cluster[seeds[lane]][lane] |= 1u << block;
    }
    grow();
    for (int32_t site = 0; site < sites; ++site) {
      down[to_user[site]] ^= cluster[site];
      cluster[site] = Word{};
    }
  }

 private:
  Block<Ising>* const blocks;
  const int count;
  const int32_t sites, *const to_user;
  const Sum& bonds;
  Chances chances;
  Array<int32_t> number;
  Array<Word> frozen, cluster;  // by a link's tag, and by site
  Array<uint64_t> grown;        // a bit for each site whose neighbours have yet to hear of it
  const Links links;

  struct Numbering {
    const int32_t* number;
    int32_t operator()(int32_t site) const { return number[site]; }
  };

  Numbering numbering() {
    for (int32_t site = 0; site < sites; ++site) number[to_user[site]] = site;
    return {number.begin()};
  }

  void freeze(const Word* down) {
    chances.set(0, [&](int block) {
      const Real stays_free = exp(-2.f * blocks[block].beta * bonds.magnitude[block]);
      return stays_free < 0.5f ? ~in_digits(stays_free) : in_digits(max(1.f - stays_free, Real{}));
    });
    for (int64_t bond = 0; bond < bonds.count; ++bond) {
      if (bond % Chances::kSites == 0) chances.draw(least(Chances::kSites, bonds.count - bond));
      frozen[bond + 1] =
          *chances.at(bond % Chances::kSites) & ~bonds.broken(down, bonds.products[bond]);
    }
  }

  // `Width` is that of the links, or 0 for any.
  template <int Width = 0>
  void grow() {
    if (Width == 0 && links.width == 4) return grow<4>();
    if (Width == 0 && links.width == 6) return grow<6>();
    while (gather<Width, true>() && gather<Width, false>()) continue;
    while (spread<Width, true>() && spread<Width, false>()) continue;
  }

  // Every site looks at its neighbours. Returns whether so many grew that it pays to go on so.
  template <int Width, bool Forward>
  bool gather() {
    const int width = Width ? Width : links.width;
    const Links::Link* const all = links.links.begin();
    Word* const cluster = this->cluster.begin();
    const Word* const frozen = this->frozen.begin();
    int64_t total = 0;
    for (int64_t i = 0, words = grown.size(); i < words; ++i) {
      const int64_t word = Forward ? i : words - 1 - i, length = least(64, sites - 64 * word);
      uint64_t changed = 0;
      for (int64_t j = 0; j < length; ++j) {
        const int64_t bit = Forward ? j : length - 1 - j, site = 64 * word + bit;
        Word reached{};
#pragma GCC unroll 6
        for (int k = 0; k < width; ++k) {
          reached |= cluster[all[site * width + k].other] & frozen[all[site * width + k].tag];
        }
        changed |= uint64_t{any_set(reached & ~cluster[site])} << bit;
        cluster[site] |= reached;
      }
      grown[word] = changed;
      total += __builtin_popcountll(changed);
    }
    return total > sites / 6;
  }

  // Only the sites that grew tell their neighbours. Returns whether there were any.
  template <int Width, bool Forward>
  bool spread() {
    bool busy = false;
    const int width = Width ? Width : links.width;
    const Links::Link* const all = links.links.begin();
    Word* const cluster = this->cluster.begin();
    const Word* const frozen = this->frozen.begin();
    uint64_t* const grown = this->grown.begin();
    for (int64_t i = 0, words = this->grown.size(); i < words; ++i) {
      const int64_t word = Forward ? i : words - 1 - i;
      // Those that were waiting go first, so that no visit waits for the outcome of the last one.
      for (uint64_t waiting = 0; waiting || (waiting = grown[word]);) {
        const int bit = Forward ? __builtin_ctzll(waiting) : 63 - __builtin_clzll(waiting);
        const int64_t site = 64 * word + bit;
        grown[word] ^= uint64_t{1} << bit;
        waiting ^= uint64_t{1} << bit;
        busy = true;
        const Word own = cluster[site];
#pragma GCC unroll 6
        for (int k = 0; k < width; ++k) {
          const uint32_t other = all[site * width + k].other;
          const Word joins = own & frozen[all[site * width + k].tag] & ~cluster[other];
          cluster[other] |= joins;
          grown[other / 64] |= uint64_t{any_set(joins)} << other % 64;
        }
      }
    }
    return busy;
  }
};

}  // namespace
