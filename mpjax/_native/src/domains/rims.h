// Each domain's copies of the spins just outside it.
#pragma once

#include "slabs.h"

namespace {

class Rims {
 public:
  // For planes whose groups lie `of_group` words apart.
  Rims(const Slabs& slabs, int64_t of_group)
      : slabs(slabs), pieces(slabs.cut.sources.size / slabs.domains * kMostPieces),
        starts(slabs.cut.sources.size / slabs.domains + 1) {
    const int depth = slabs.domains / kDomainLanes;
    for (int64_t row = 0; row < slabs.cut.sources.size; row += slabs.domains) {
      Piece* const first = starts.add(pieces.end());
      for (int domain = 0; domain < slabs.domains; ++domain) {
        const int source = slabs.cut.sources[row + domain];
        if (source < 0) continue;
        const int to = domain / depth, from = source / depth;  // lanes, counted over all groups
        const Piece wanted{{}, to / kLanes * of_group, from / kLanes * of_group,
                           from % kLanes - to % kLanes, uint32_t(domain - source) % depth};
        Piece* piece = first;
        while (piece < pieces.end() && !piece->is_like(wanted)) ++piece;
        if (piece == pieces.end()) pieces.add(wanted);
        piece->mask[to % kLanes] |= depth == 1 ? ~0u : 1u << domain % depth;
      }
    }
    starts.add(pieces.end());
  }

  // Hands on the spins of one colour within their slab.
  template <int Width>
  void of_colour(Word* slab, int64_t colour) const { copy<Width>(slab, colour); }

  // Hands on the outer layers of a slab that is number `end` among the cut's ends.
  template <int Width>
  void of_end(Word* slab, int64_t end) const { copy<Width>(slab, slabs.colours + end); }

  template <int Width>
  void of_all_colours(Word* slab) const {
    for (int64_t colour = 0; colour < slabs.colours; ++colour) of_colour<Width>(slab, colour);
  }

  template <int Width>
  void of_all_ends(const Plane& plane) const {
    const mpjax::Numbers ends = slabs.cut.ends;
    for (int64_t end = 0; end < ends.size; ++end) of_end<Width>(plane.at(ends[end]), end);
  }

 private:
  // A move shifts all its domains by as many, so each group takes from two lanes of two groups.
  static constexpr int kMostPieces = 4 * kGroups;

  // Those domains of a move that one load and one turn of the bits bring to their places.
  struct Piece {
    Word mask;
    int64_t to, from;
    int32_t lanes;
    uint32_t turn;

    bool is_like(const Piece& other) const {
      return to == other.to && from == other.from && lanes == other.lanes && turn == other.turn;
    }
  };

  const Slabs& slabs;
  Array<Piece> pieces;
  Array<Piece*> starts;  // of each move

  template <int Width>
  void copy(Word* slab, int64_t list) const {
    typedef uint32_t Loose __attribute__((vector_size(4 * kLanes), aligned(4), may_alias));
    struct Copy {
      int32_t to, from, move;
    };
    const Copy* const copies = (const Copy*)slabs.cut.copies.values;
    const Copy* const stop = copies + slabs.cut.copy_starts[list + 1];
    for (const Copy* copy = copies + slabs.cut.copy_starts[list]; copy < stop; ++copy) {
      const auto [to_site, from_site, move] = *copy;
      for (const Piece *piece = starts[move], *last = starts[move + 1]; piece < last; ++piece) {
        const Word mask = piece->mask, turn = Word{} + piece->turn;
        Word* const to = slab + piece->to + int64_t{to_site} * Width;
        const Word* const source = slab + piece->from + int64_t{from_site} * Width;
        const Loose* const from = (const Loose*)((const uint32_t*)source + piece->lanes);
        for (int i = 0; i < Width; ++i) {
          to[i] = choose(mask, Width == 1 ? rotate((Word)from[i], turn) : from[i], to[i]);
        }
      }
    }
  }
};

}  // namespace
