// The layout for few blocks, which would leave a bundle's words nearly empty: a word holds 32 sites
// in a row of one path. On a crystal their neighbours lie in a few other words, in the same order.
#pragma once

#include "sum.h"

namespace {

struct Strips {
  // Some of the neighbours in one slot of the links: `mask` of a word that is turned left.
  struct Piece {
    int32_t word, slot;
    uint32_t turn, mask, signs;
  };
  // Sites in one word that have as many bonds and the same field, and none of which are neighbours.
  struct Step {
    int32_t site, pieces;  // the first site, and how many pieces follow those of the step before
    uint32_t mask;
  };
  Array<Piece> pieces;
  Array<Step> steps;

  // The tags of the links are 1 for a negative coupling. It gives up when `cost` reaches `limit`.
  Strips(const Links& links, const Sum& field, int64_t limit)
      : pieces(limit / kPieceCost + links.width), steps(limit / kStepCost + 1) {
    Piece* last[kMostBonds] = {};
    for (int32_t site = 0; site < links.degrees.size() && cost() < limit; ++site) {
      const Links::Link* const own = &links.links[int64_t{site} * links.width];
      const int degree = links.degrees[site];
      const uint32_t bit = 1u << site % 32;
      bool joins = site % 32 && degree == links.degrees[site - 1];
      joins = joins && (!field.count || field.products[site].sign == field.products[site - 1].sign);
      for (int k = 0; joins && k < degree; ++k) {
        joins = own[k].other > site || own[k].other < steps.end()[-1].site;
      }
      Step& step = joins ? steps.end()[-1] : steps.add(site, 0, 0u);
      step.mask |= bit;
      for (int k = 0; k < degree; ++k) {
        const int32_t word = own[k].other / 32;
        const uint32_t turn = uint32_t(site - own[k].other) % 32;
        if (!joins || last[k]->word != word || last[k]->turn != turn) {
          last[k] = &pieces.add(word, k, turn, 0u, 0u);
          ++step.pieces;
        }
        last[k]->mask |= bit;
        last[k]->signs |= own[k].tag ? bit : 0;
      }
    }
  }

  // In instructions, roughly, for one block.
  int64_t cost() const { return kPieceCost * pieces.size() + kStepCost * steps.size(); }

 private:
  static constexpr int kPieceCost = 10, kStepCost = 50;
};

}  // namespace
