// What happens to one turning spin `near` others. Each rule is the twin of one in mpjax/_updates.
#pragma once

#include "spin.h"

namespace {

struct Sphere {
  template <int C>
  INLINE Vector<C> operator()(Draw& draw, const Vector<C>&) const { return any_direction<C>(draw); }
};

template <class Space>
struct Cone {
  Real width;  // the fraction of all directions that lie in it

  template <int C>
  INLINE Vector<C> operator()(Draw& draw, const Vector<C>& spin) const {
    return Space::in_cone(draw, spin, width);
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

constexpr float kNoField = 1e-30f;  // a squared field below this has no usable direction

template <class Space>
struct HeatBath {
  Real beta;

  template <int C, class Near>
  INLINE Vector<C> operator()(Draw& draw, const Vector<C>& spin, const Near& near) {
    Real squared = dot(near.field, near.field), length = root(max(squared, all(kNoField)));
    Vector<C> any = {all(1.f)}, pole = where(squared > kNoField, (1.f / length) * near.field, any);
    // A lane of a domain that has no spin holds NaN. Its field must not decide how much is drawn.
    const Real strength = max(beta * length + 0.f * spin[0], all(1e-10f));
    return near.vet(draw, spin, Space::about(draw, pole, strength), beta);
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
