// What happens to one spin `near` others. Each rule is the twin of one in mpjax/_updates.
#pragma once

#include "spin.h"

namespace {

struct Sphere {
  template <int C>
  INLINE Vector<C> operator()(Draw& draw, const Vector<C>&) const { return any_direction<C>(draw); }
};

struct Angles {
  INLINE Vector<3> operator()(Draw& draw, const Vector<3>&) const {
    Angle azimuth = full_turn(draw.centred()), latitude = half_turn(draw.centred());
    return {latitude.cos * azimuth.cos, latitude.cos * azimuth.sin, latitude.sin};
  }
};

struct Cone {
  Real width;  // the fraction of all directions that lie in it

  INLINE Vector<2> operator()(Draw& draw, const Vector<2>& spin) const {
    return turned(spin, full_turn(width * draw.centred()));
  }
  INLINE Vector<3> operator()(Draw& draw, const Vector<3>& spin) const {
    Angle azimuth = full_turn(draw.centred());
    return tilted(spin, width * draw.uniform(0.f, 2.f), azimuth);
  }
};

template <class Proposal>
struct Metropolis {
  Real beta;
  Proposal propose;
  Int accepted{};

  template <int C, class Near>
  INLINE Vector<C> operator()(Draw& draw, const Vector<C>& spin, const Near& near) {
    Vector<C> trial = propose(draw, spin);
    Int accept = draw.chance(exp(beta * near.gain(spin, trial)));
    accepted -= accept;
    return where(accept, trial, spin);
  }
};

// Metropolis for Ising spins.
struct Flip {
  Real beta;
  float offered;  // the chance that a spin is offered its flip

  INLINE Word threshold(Real gain) const {
    return (Word)to_int(fma(exp(min(beta * gain, Real{})), offered * 0x1p31f, 0.5f)) << 1;
  }
  template <class Near>
  INLINE Vector<1> operator()(Draw& draw, const Vector<1>& spin, const Near& near) {
    return {draw.word() < threshold(-2.f * spin[0] * near.field[0]) ? -spin[0] : spin[0]};
  }
};

constexpr float kNoField = 1e-30f;  // a squared field below this has no usable direction

struct HeatBath {
  Real beta;

  template <class Near>
  INLINE Vector<1> operator()(Draw& draw, const Vector<1>&, const Near& near) {
    Real h = near.field[0], along = h < 0.f ? all(-1.f) : all(1.f);
    Real odds = exp(-2.f * beta * along * h);
    return {draw.chance(odds / (1.f + odds)) ? -along : along};
  }

  template <int C, class Near>
  INLINE Vector<C> operator()(Draw& draw, const Vector<C>& spin, const Near& near) {
    Real squared = dot(near.field, near.field), length = root(max(squared, all(kNoField)));
    Vector<C> any = {all(1.f)}, pole = where(squared > kNoField, (1.f / length) * near.field, any);
    return near.vet(draw, spin, about(draw, pole, max(beta * length, all(1e-10f))), beta);
  }

  // A direction with density proportional to exp(strength * cos(angle to the pole)).
  static INLINE Vector<3> about(Draw& draw, const Vector<3>& pole, Real strength) {
    Real depth = -log1p(draw.uniform() * expm1(-2.f * strength)) / strength;
    return tilted(pole, depth, full_turn(draw.centred()));
  }

  static INLINE Vector<2> about(Draw& draw, const Vector<2>& pole, Real strength) {
    Real twice = 2.f * strength, b = 1.f / (twice + root(fma(twice, twice, 1.f))), narrow = root(b);
    Angle angle{};
    Int done{};
    do {
      Draw before = draw;
      Angle half = half_turn(draw.centred());
      Real s = narrow * half.sin, c = half.cos, scale = 1.f / fma(s, s, c * c);
      Real w = 0.5f * (1.f + b) * scale;
      angle = {done ? angle.sin : 2.f * s * c * scale,
               done ? angle.cos : (c - s) * (c + s) * scale};
      Int accept = ~(draw.fine() >= w * exp(1.f - w));  // so that a NaN ends the loop
      draw.rewind(done, before);
      done |= accept;
    } while (unequal(done, ~Int{}));
    return turned(pole, angle);
  }
};

struct Overrelaxation {
  Real beta;

  template <int C, class Near>
  INLINE Vector<C> operator()(Draw& draw, const Vector<C>& spin, const Near& near) {
    Real squared = dot(near.field, near.field);
    Real along = 2.f * dot(spin, near.field) / max(squared, all(kNoField));
    Vector<C> mirrored = renormalised(add(Vector<C>{} - spin, along, near.field));
    return near.vet(draw, spin, where(squared > kNoField, mirrored, spin), beta);
  }
};

}  // namespace
