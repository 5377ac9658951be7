// The rules of rules.h with fewer operations, and each cut in three for pipeline.h: `begin` draws,
// `go_on` makes what it can of that, and `end` gives the new spin.
// If `kFieldFirst`, `begin` uses the field and it is handed on. Otherwise only `end` does.
#pragma once

#include "rules.h"

namespace {

INLINE Real centred(Word word) { return to_real((Int)word) * 0x1p-32f; }

// A move is accepted if it gains more than T log(u), for a uniform u.
template <int C>
struct Offer {
  Vector<C> trial;
  Real least_gain;
};

// That least gain, where a move is offered only with some chance.
struct LeastGain {
  Real log2_offered{}, scale;

  LeastGain(Real beta, float offered) : scale(kLn2 / beta) {
    if (offered < 1) log2_offered = log2_uniform((Word)to_int(all(offered * 0x1p31f)) << 1);
  }

  INLINE Real operator()(Word word) const {
    const Real logarithm = log2_uniform(word) - log2_offered;
    return logarithm < 0.f ? scale * logarithm : all(__builtin_inff());
  }
};

template <class Space, bool InCone>
struct StagedMetropolis {
  static constexpr bool kFieldFirst = false;
  Real beta, width{}, scale = kLn2 / beta;
  Int accepted{};  // only counted in a cone

  struct Words {
    Word direction, chance;
  };
  template <int C>
  static INLINE Words begin(Draw& draw, const Vector<C>&) {
    return {draw.word(), draw.word()};
  }

  template <int C>
  INLINE Offer<C> go_on(const Words& words, const Vector<C>& spin) const {
    return {Space::template offer<InCone>(words.direction, spin, width),
            scale * log2_uniform(words.chance)};
  }
  template <int C, class Near>
  INLINE Vector<C> end(const Offer<C>& offer, Draw&, const Vector<C>& spin, const Near& near) {
    const Int accept = near.gain(spin, offer.trial) > offer.least_gain;
    if (InCone) accepted -= accept;
    return where(accept, offer.trial, spin);
  }
};

// A spin in no field is reversed.
struct StagedOverrelaxation {
  static constexpr bool kFieldFirst = true;
  Real beta;
  bool renormalises;  // once in a few sweeps is enough

  template <int C>
  struct Begun {
    Vector<C> field;
  };

  template <int C>
  static INLINE Begun<C> begin(Draw&, const Vector<C>& field) { return {field}; }

  template <int C>
  static INLINE Begun<C> go_on(const Begun<C>& begun, const Vector<C>&) { return begun; }

  template <int C, class Near>
  INLINE Vector<C> end(const Begun<C>& begun, Draw& draw, const Vector<C>& spin,
                       const Near& near) const {
    const Real squared = dot(begun.field, begun.field), along = dot(spin, begun.field);
    const Real factor = squared > kNoField ? (along + along) / squared : Real{};
    Vector<C> mirrored;
    EACH(c) mirrored[c] = fma(factor, begun.field[c], -spin[c]);
    return near.vet(draw, spin, renormalises ? renormalised(mirrored) : mirrored, beta);
  }
};

}  // namespace
