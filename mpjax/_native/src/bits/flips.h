// Metropolis and the heat bath for a bundle.
//
// The chance of a flip depends on the site's number of bonds, on how many of them are broken, and
// on whether the spin opposes the field. Each distinct chance is a level.
#pragma once

#include "chances.h"
#include "strips.h"

namespace {

class Flips {
 public:
  Flips(Block<Ising>* blocks, int count, const Sum& bonds, const Sum& field, bool heat_bath,
        float offered)
      : blocks(blocks),
        count(count),
        sites(blocks[0].H.sites),
        bonds(bonds),
        field(field),
        heat_bath(heat_bath),
        offered(offered),
        chances(blocks, count),
        links(
            bonds, sites, padded_degree(blocks[0].H.degree), [](int32_t site) { return site; },
            [&](int64_t bond) { return bonds.products[bond].sign; }),
        strips(links, field, strips_limit()),
        gains(2 * (2 * kMostBonds + 1) * count) {
    bool occurs[kMostBonds + 1] = {};
    for (uint8_t degree : links.degrees) {
      occurs[degree] = true;
      regular &= degree == links.degrees[0];
    }
    for (int degree = 0; degree <= kMostBonds; ++degree) {
      for (int broken = 0; occurs[degree] && broken <= kMostBonds; ++broken) {
        const int surplus = degree - 2 * least(broken, degree);
        offsets[degree][0][broken] = kBundle * level_of(surplus, 1);
        offsets[degree][1][broken] = kBundle * level_of(surplus, -1);
      }
    }
    chances.reserve(gains.size() / count);
  }

  // Which layout is faster. Both give the same samples.
  bool wants_strips() const { return strips.cost() < strips_limit(); }

  // `down` is (sites), or if it `wants_strips` (blocks, sites / 32).
  void sweep(Word* down) {
    for (int level = 0; level < gains.size() / count; ++level) {
      chances.set(level, [&](int block) LAMBDA {
        const Real exponent = blocks[block].beta * gains[level * count + block];
        return chance_of_flip(exponent, heat_bath, offered);
      });
    }
    if (links.width == 4) return sweep_with<4>(down);
    if (links.width == 6) return sweep_with<6>(down);
    if (links.width == 8) return sweep_with<8>(down);
    sweep_with<kMostBonds>(down);
  }

 private:
  Block<Ising>* const blocks;
  const int count;
  const int64_t sites;
  const Sum &bonds, &field;
  const bool heat_bath;
  const float offered;
  Chances chances;
  const Links links;
  const Strips strips;
  bool regular = true;
  Array<Real> gains;                                   // (levels, blocks): the energy released
  int32_t offsets[kMostBonds + 1][2][kMostBonds + 1];  // by bonds, opposing and broken bonds

  // What a sweep of the whole bundle costs each block, beside the random bits.
  int64_t strips_limit() const {
    return blocks[0].H.exchange.J.rows || count > kBundle / 2
               ? 0
               : sites * (7 * links.width + 15) / count;
  }

  // `surplus` is the whole bonds less the broken ones, and `along` is the spin along the field.
  int level_of(int surplus, int along) {
    Real own[kBundle];
    for (int block = 0; block < count; ++block) {
      const Real gain =
          -2.f * fma(float(surplus), bonds.magnitude[block], float(along) * field.magnitude[block]);
      own[block] = (heat_bath ? gain : min(gain, Real{})) + 0.f;  // which turns -0 into 0
    }
    int level = 0;
    for (; level * count < gains.size(); ++level) {
      if (std::memcmp(&gains[level * count], own, count * sizeof(Real)) == 0) return level;
    }
    for (int block = 0; block < count; ++block) gains.add(own[block]);
    return level;
  }

  template <int Width>
  void sweep_with(Word* down) {
    // Without a field, Metropolis treats all sites alike that have half of their bonds broken.
    const bool counts_all = heat_bath || field.count;
    if (wants_strips())
      return counts_all ? in_strips<Width, Width>(down) : in_strips<Width, Width / 2>(down);
    if (counts_all) return visit<Width, Width, false>(down);
    if (bonds.any_negative || !regular) return visit<Width, Width / 2, false>(down);
    visit<Width, Width / 2, true>(down);
  }

  template <class Broken, class Offset>
  static INLINE Word select(const Broken& broken, const Word* drawn, const Offset* offset) {
    return broken.select([&](int count) LAMBDA { return drawn[offset[count]]; });
  }

  // `Plain` is for a ferromagnet whose sites all have as many bonds.
  template <int Width, int Most, bool Plain>
  void visit(Word* down) {
    const Links::Link* link = links.links.begin();
    const uint8_t* const degrees = links.degrees.begin();
    const Word* const signs = bonds.signs.begin();
    const bool in_field = Most == Width && field.count;
    int64_t common[Most + 1];
    for (int n = 0; n <= Most; ++n) common[n] = offsets[degrees[0]][0][n];

    for (int64_t start = 0, sites = this->sites; start < sites; start += 32) {
      if (start % Chances::kSites == 0) chances.draw(least(Chances::kSites, sites - start));
      const Word* drawn = chances.at(start % Chances::kSites);
      const int64_t stop = least(start + 32, sites);
      for (int64_t site = start; site < stop; ++site, ++drawn, link += Width) {
        const Word own = down[site];
        BrokenBonds<Width, Most> broken([&](int k) LAMBDA {
          return own ^ down[link[k].other] ^ (Plain ? Word{} : signs[link[k].tag]);
        });
        const auto& offset = offsets[degrees[site]];
        Word flip = Plain ? select(broken, drawn, common) : select(broken, drawn, offset[0]);
        if (in_field)
          flip = choose(own ^ field.sign_at(site), select(broken, drawn, offset[1]), flip);
        down[site] = own ^ flip;
      }
    }
  }

  template <int Width, int Most>
  void in_strips(Word* down) {
    for (int block = 0; block < count; ++block, down += groups(sites, 32)) {
      const Strips::Piece* piece = strips.pieces.begin();
      for (const Strips::Step step : strips.steps) {
        const uint32_t site = step.site;
        if (site % Chances::kSites == 0) chances.draw(least(Chances::kSites, sites - site), block);
        const Word own = down[site / 32];
        Word others[Width];
        for (Word& other : others) other = own;
        for (const auto* const end = piece + step.pieces; piece < end; ++piece) {
          const Word turned = rotate(down[piece->word], Word{} + piece->turn) ^ piece->signs;
          others[piece->slot] = choose(Word{} + piece->mask, turned, others[piece->slot]);
        }
        BrokenBonds<Width, Most> broken([&](int k) LAMBDA { return own ^ others[k]; });
        const Word* const drawn = chances.strip(site % Chances::kSites, block);
        const auto& offset = offsets[links.degrees[site]];
        Word flip = select(broken, drawn, offset[0]);
        if (Most == Width && field.count) {
          const Word negative = -(field.sign_at(site) >> block & 1);
          flip = choose(own ^ negative, select(broken, drawn, offset[1]), flip);
        }
        down[site / 32] = own ^ (flip & step.mask);
      }
    }
  }
};

}  // namespace
