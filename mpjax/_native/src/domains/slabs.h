// The slabs of a cut in memory, and the way there from the user's order and back.
//
// A domain is a lane, or for Ising spins a bit of a lane. Narrow vectors take them in groups.
#pragma once

#include "../local.h"
#include "cut.h"

namespace {

using mpjax::Cut;

constexpr int kDomainLanes = 16;  // on any processor, since the samples depend on it
constexpr int kGroups = kDomainLanes / kLanes;
constexpr uint32_t kSignBit = 0x80000000u;

struct Slabs {
  const Cut& cut;
  const int64_t count = cut.slabs[0], atoms = cut.atoms[0], domains = cut.domains[0];
  const int64_t sites = cut.numbers.size;  // of one slab
  const int64_t stride = cut.stride[0];    // those, its rim, and last a site that holds no spin
  const int64_t degree = cut.neighbours.size / sites, colours = cut.colour_starts.size - 1;
  const int64_t phases = cut.phase_starts.size - 1;  // in a round of all colours
  const int64_t rows = cut.row_places.size, row_length = sites / rows;

  // Those sites of a row that lie in the lattice, which follow each other in the user's order.
  struct Stretch {
    int64_t place, length;
  };
  INLINE Stretch stretch(int64_t slab, int64_t row, int64_t domain) const {
    const int64_t left = cut.extents[domain] - slab * cut.slab_extent[0] - cut.row_extents[row];
    return {cut.origins[domain] + slab * cut.slab_places[0] + cut.row_places[row],
            least(left, cut.lengths[row * domains + domain])};
  }
};

// Some words for each site of each slab. With rims, there is also a slab before and one after.
class Plane {
 public:
  Plane(const Slabs& slabs, int64_t width, bool with_rims)
      : width(width),
        of_slab(width * (with_rims ? slabs.stride : slabs.sites)),
        of_group(of_slab * (slabs.count + 2 * with_rims)),
        words(kGroups * of_group),
        first(words.begin() + of_slab * with_rims) {}

  INLINE Word* at(int64_t slab, int group = 0) const {
    return first + group * of_group + slab * of_slab;
  }

  // Sets the words of a slab from number `from` on.
  void fill(int64_t slab, int64_t from, Word value) const {
    for (int group = 0; group < kGroups; ++group) {
      for (int64_t i = from; i < of_slab; ++i) at(slab, group)[i] = value;
    }
  }

  const int64_t width, of_slab, of_group;

 private:
  const Array<Word> words;
  Word* const first;
};

// The domains of one vector. Each lane has `Depth` of them, which follow each other.
template <int Depth>
struct Hand {
  int64_t first, step = Depth;  // the first lane's first domain, and from there to the next lane's

  static Hand of_group(int group) { return {group * kLanes * Depth}; }
};

INLINE void turn_square(const Word* rows, Word* columns) {
  for (int quad = 0; quad < kLanes / 4; ++quad) {
    auto of_row = [&](int lane) LAMBDA { return ((const Quad*)&rows[lane])[quad]; };
    const Quads four = Quads::of_lanes(of_row).transposed();
    for (int k = 0; k < 4; ++k) columns[4 * quad + k] = (Word)four.row[k];
  }
}

// Visits a slab in pieces of a row, of up to `kLanes` numbers, where each site has `width` of them.
// `visit(where, count, part)` is told where those lie among words that are `pitch` to a site, and
// `part(lane, bit)` gives a domain's first in the user's order and how many of them it has.
template <int Depth, class Visit>
INLINE void for_each_piece(const Slabs& slabs, int64_t slab, Hand<Depth> hand, int64_t width,
                           int64_t pitch, Visit visit) {
  for (int64_t row = 0; row < slabs.rows; ++row) {
    Slabs::Stretch stretches[kLanes][Depth];
    for (int lane = 0; lane < kLanes; ++lane) {
      for (int bit = 0; bit < Depth; ++bit) {
        const auto [place, length] = slabs.stretch(slab, row, hand.first + lane * hand.step + bit);
        stretches[lane][bit] = {place * width, length * width};
      }
    }
    const int32_t* site = slabs.cut.numbers.values + row * slabs.row_length;
    for (int64_t done = 0, column = 0; done < slabs.row_length * width; done += kLanes) {
      const int count = least(kLanes, slabs.row_length * width - done);
      int64_t where[kLanes];
      for (int i = 0; i < count; ++i) {
        where[i] = *site * pitch + column;
        if (++column == width) column = 0, ++site;
      }
      visit(where, count, [&](int lane, int bit) LAMBDA -> Slabs::Stretch {
        const auto [first, length] = stretches[lane][bit];
        return {first + done, length > done ? least(length - done, kLanes) : 0};
      });
    }
  }
}

// `read(first, count)` gives so many of the user's numbers, then zeros. A bit takes just the sign.
template <int Depth, class Read>
void deal(const Slabs& slabs, int64_t slab, Hand<Depth> hand, int64_t width, int64_t pitch,
          Word* words, Read read) {
  auto one = [&](const int64_t* where, int count, auto part) LAMBDA {
    Word by_lane[kLanes], by_number[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      Word word{};
      for (int bit = 0; bit < Depth; ++bit) {
        const auto [first, length] = part(lane, bit);
        const Word numbers = read(first, int(length));
        word = Depth == 1 ? numbers : choose(Word{} + kSignBit, numbers, word >> 1);
      }
      by_lane[lane] = word;
    }
    turn_square(by_lane, by_number);
    for (int i = 0; i < count; ++i) words[where[i]] = by_number[i];
  };
  for_each_piece(slabs, slab, hand, width, pitch, one);
}

template <int Depth>
void deal(const Slabs& slabs, int64_t slab, Hand<Depth> hand, int64_t width, Word* words,
          const float* numbers) {
  auto read = [=](int64_t first, int count) LAMBDA { return load_first(numbers + first, count); };
  deal(slabs, slab, hand, width, width, words, read);
}

// The reverse. A bit becomes 1, or -1 if it is set.
template <int Depth>
void collect(const Slabs& slabs, int64_t slab, Hand<Depth> hand, int64_t width, const Word* words,
             float* numbers) {
  auto one = [&](const int64_t* where, int count, auto part) LAMBDA {
    Word by_lane[kLanes], by_number[kLanes] = {};
    for (int i = 0; i < count; ++i) by_number[i] = words[where[i]];
    turn_square(by_number, by_lane);
    for (int lane = 0; lane < kLanes; ++lane) {
      Word word = by_lane[lane];
      for (int bit = 0; bit < Depth; ++bit, word >>= 1) {
        const auto [first, length] = part(lane, bit);
        store_first(numbers + first, length, Depth == 1 ? word : word << 31 | (Word)all(1.f));
      }
    }
  };
  for_each_piece(slabs, slab, hand, width, width, one);
}

// Sets the domains that have a spin at each site. `occupied` is null, or is -1 at those places.
template <int Depth>
void deal_occupied(const Slabs& slabs, int64_t slab, Hand<Depth> hand, Word* words,
                   const int32_t* occupied) {
  auto read = [=](int64_t first, int count) LAMBDA {
    return occupied ? load_first(occupied + first, count) : (Word)(lane_numbers() < count);
  };
  deal(slabs, slab, hand, 1, 1, words, read);
}

}  // namespace
