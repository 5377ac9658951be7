// Each domain's copies of the spins just outside it.
#pragma once

#include "slabs.h"

namespace {

class Rims {
 public:
  // For planes whose groups lie `of_group` words apart.
  Rims(const Slabs& slabs, int64_t of_group)
      : slabs(slabs), pieces(slabs.cut.sources.size / kDomainLanes * kGroups * kGroups),
        starts(slabs.cut.sources.size / slabs.domains + 1) {
    const int depth = slabs.domains / kDomainLanes;
    for (int64_t row = 0; row < slabs.cut.sources.size; row += slabs.domains) {
      Piece* const first = starts.add(pieces.end());
      for (int domain = 0; domain < slabs.domains; ++domain) {
        const int source = slabs.cut.sources[row + domain];
        if (source < 0) continue;
        const int to = domain / depth, from = source / depth;  // lanes, counted over all groups
        const Part part{to / kLanes * of_group, from / kLanes * of_group, to % kLanes,
                        from % kLanes, uint32_t(domain - source) % depth};
        Piece* piece = first;
        while (piece < pieces.end() && !piece->has_room_for(part)) ++piece;
        if (piece == pieces.end()) pieces.add(part.to, part.from);
        piece->take(part, depth == 1 ? ~0u : 1u << domain % depth);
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
  // The way of one domain's spin: between groups, between lanes, and by a turn of the bits.
  struct Part {
    int64_t to, from;
    int to_lane, from_lane;
    uint32_t turn;
  };

  // Those domains of a move that one shuffle of a vector brings to their places.
  struct Piece {
    int64_t to, from;
    Word mask{}, turns{};
    Int lanes{};

    bool has_room_for(const Part& part) const {
      const int lane = part.to_lane;
      const bool fits = !mask[lane] || (lanes[lane] == part.from_lane && turns[lane] == part.turn);
      return fits && to == part.to && from == part.from;
    }

    void take(const Part& part, uint32_t bits) {
      const int lane = part.to_lane;
      mask[lane] |= bits, lanes[lane] = part.from_lane, turns[lane] = part.turn;
    }
  };

  const Slabs& slabs;
  Array<Piece> pieces;
  Array<Piece*> starts;  // of each move

  template <int Width>
  void copy(Word* slab, int64_t list) const {
    const Cut& cut = slabs.cut;
    for (int64_t batch = cut.batch_starts[list]; batch < cut.batch_starts[list + 1]; ++batch) {
      const int32_t *const first = cut.copies.values + 2 * cut.copy_starts[batch],
                    *const stop = cut.copies.values + 2 * cut.copy_starts[batch + 1];
      const int64_t move = cut.batch_moves[batch];
      for (const Piece* each = starts[move]; each < starts[move + 1]; ++each) {
        const Piece piece = *each;
        for (const int32_t* copy = first; copy < stop; copy += 2) {
          Word* const to = slab + piece.to + int64_t{copy[0]} * Width;
          const Word* const from = slab + piece.from + int64_t{copy[1]} * Width;
          for (int i = 0; i < Width; ++i) {
            const Word moved = shuffled(from[i], piece.lanes);
            to[i] = choose(piece.mask, Width == 1 ? rotate(moved, piece.turns) : moved, to[i]);
          }
        }
      }
    }
  }
};

}  // namespace
