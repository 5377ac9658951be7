// What all spins with a list of states have in common: the twin of _model/spaces/discrete.py.
//
// `Own` adds `number(spin)`, the inverse of `state`.
#pragma once

#include "../domains/advance.h"
#include "space.h"

namespace {

constexpr int kMostStates = 1024;
constexpr int kRoom = 16;  // after each row of a table, for `look_up`

// A word as a whole number below `count`, which is under 2^16.
INLINE Int number_below(uint32_t count, Word word) {
  return (Int)(((word >> 16) * count + ((word & 0xffff) * count >> 16)) >> 16);
}

template <class Own, int C>
struct DiscreteMetropolis {
  static constexpr bool kFieldFirst = false;
  Own space;
  LeastGain least_gain;
  Vector<C> last = space.listed(space.count - 1);

  struct Words {
    Word state, chance;
  };
  static INLINE Words begin(Draw& draw, const Vector<C>&) { return {draw.word(), draw.word()}; }

  // Any other state. The last one stands in where the draw is the spin's own.
  INLINE Offer<C> go_on(const Words& words, const Vector<C>& spin) const {
    const Vector<C> drawn = space.state(number_below(space.count - 1, words.state));
    Int is_own = drawn[0] == spin[0];
    EACH(c) if (c > 0) is_own &= drawn[c] == spin[c];
    return {where(is_own, last, drawn), least_gain(words.chance)};
  }

  template <class Near>
  INLINE Vector<C> end(const Offer<C>& offer, Draw&, const Vector<C>& spin,
                       const Near& near) const {
    return where(space.gain(near, spin, offer.trial) > offer.least_gain, offer.trial, spin);
  }

  template <class Near>
  INLINE Vector<C> operator()(Draw& draw, const Vector<C>& spin, const Near& near) const {
    return end(go_on(begin(draw, spin), spin), draw, spin, near);
  }
};

// The likeliest state takes what the others leave, so rare ones keep all their digits.
template <class Own, int C>
struct DiscreteHeatBath {
  static constexpr bool kFieldFirst = false;
  Own space;
  Real beta;
  Real* room;  // for a number of each state

  static INLINE Real begin(Draw& draw, const Vector<C>&) { return draw.fine(); }
  static INLINE Real go_on(Real uniform, const Vector<C>&) { return uniform; }

  template <class Near>
  INLINE Vector<C> end(Real uniform, Draw&, const Vector<C>& spin, const Near& near) const {
    Real top = all(-__builtin_inff()), sum{};
    Int likeliest{}, passed{};
    for (int k = 0; k < space.count; ++k) {
      const Real gain = room[k] = space.gain(near, spin, space.listed(k));
      likeliest = gain > top ? Int{} + k : likeliest;
      top = max(top, gain);
    }
    for (int k = 0; k < space.count; ++k) {
      room[k] = sum += likeliest == k ? Real{} : exp(beta * (room[k] - top));
    }
    const Real drawn = uniform * (1.f + sum);
    for (int k = 0; k < space.count; ++k) passed -= room[k] <= drawn;
    return space.state(passed < space.count ? passed : likeliest);
  }
};

// Mirror m takes state k to state m - k, modulo their count.
template <class Own, int C>
struct DiscreteMirror {
  Own space;
  Int mirror{};

  INLINE void draw_one(Draw& draw) { mirror = space.any_mirror(draw); }

  // The number of the image. Spins outside the space, which may be traced, must not leave a table.
  INLINE Real note(const Vector<C>& spin) const {
    Int number = mirror - space.number(spin);
    number += (number < 0) & space.count;
    return (Real)((Word)number < uint32_t(space.count) ? number : Int{});
  }

  INLINE Vector<C> image(const Vector<C>&, Real note) const { return space.state((Int)note); }
  static INLINE Vector<C> settled(const Vector<C>& image) { return image; }

  template <class Near>
  INLINE Real gain(const Near& near, const Vector<C>& spin, Real note) const {
    return space.gain(near, spin, image(spin, note));
  }

  INLINE Real exponent(const Hamiltonian& H, int64_t bond, Real beta, const Vector<C>& spin,
                       Real note, const Vector<C>& other, Real) const {
    return beta * space.bond_gain(H, bond, spin, image(spin, note), other);
  }
};

template <class Own, int C>
struct Discrete : Space<C> {
  const float *states, *mirrors;  // (components, count + kRoom) and (mirror_count + kRoom)
  int count, mirror_count;

  Discrete(const Task& task, Parameters& parameters) : Space<C>(task, parameters) {
    const Parameter of_states = parameters["states"], of_mirrors = parameters["mirrors"];
    states = of_states.shared, count = of_states.width;
    mirrors = of_mirrors.shared, mirror_count = of_mirrors.width;
  }

  template <class Use>
  static INLINE auto for_its_kinds(const Hamiltonian& H, Use use) {
    return for_kind<kPlainFour, kPlainSix, kPlain, kUsual>(H, use);
  }

  // One state in all lanes.
  INLINE Vector<C> listed(int number) const {
    Vector<C> spin;
    EACH(c) spin[c] = all(states[c * (count + kRoom) + number]);
    return spin;
  }

  // From the table. A kind may have a faster way.
  INLINE Vector<C> state(Int number) const {
    Vector<C> spin;
    EACH(c) spin[c] = look_up(states + c * (count + kRoom), count, number);
    return spin;
  }

  INLINE Int any_mirror(Draw& draw) const {
    return to_int(look_up(mirrors, mirror_count, number_below(mirror_count, draw.word())));
  }

  // What one bond releases, if its J is a number.
  INLINE Real bond_gain(const Hamiltonian& H, int64_t bond, const Vector<C>& from,
                        const Vector<C>& to, const Vector<C>& other) const {
    const Real linear = H.exchange.J.at(bond) * dot(to - from, other);
    return H.on_bonds.any ? linear + H.on_bonds.gain(bond, from, to, other) : linear;
  }

  template <class Block>
  void apply_once(Block& block, int part, bool) const {
    const Kind kind = block.task.program[part].kind;
    const Own& own = block.space;
    if (kind == kHeatBath) {
      Real room[kMostStates];
      return (void)block.in_stages(DiscreteHeatBath<Own, C>{own, block.beta, room});
    }
    const float offered = count == 2 ? block.task.flip_offered : 1;
    const DiscreteMetropolis<Own, C> rule{own, {block.beta, offered}};
    if constexpr (Block::kIsWhole) {
      if (in_random_order(kind)) return (void)block.at_random(rule);
      if (kind == kSwendsenWang || kind == kWolff) {
        return block.mirror_clusters(kind, DiscreteMirror<Own, C>{own});
      }
    }
    block.in_stages(rule);
  }
};

}  // namespace
