// The algebra of vectors of 1, 2 or 3 components.
#pragma once

#include "functions.h"
#include "random.h"

namespace {

#define EACH(c) _Pragma("GCC unroll 3") for (int c = 0; c < C; ++c)

template <int C>
struct Vector {
  Real part[C];
  INLINE Real& operator[](int c) { return part[c]; }
  INLINE const Real& operator[](int c) const { return part[c]; }
};

// With its own site in each lane, a spin is cheapest to fetch with its components side by side.
typedef float Quad __attribute__((vector_size(16), may_alias));

template <int C>
INLINE Real dot(const Vector<C>& a, const Vector<C>& b) {
  Real sum = a[0] * b[0];
  EACH(c) if (c > 0) sum = fma(a[c], b[c], sum);
  return sum;
}

template <int C>
INLINE Vector<C> operator*(Real factor, Vector<C> a) {
  EACH(c) a[c] *= factor;
  return a;
}

template <int C>
INLINE Vector<C> operator-(Vector<C> a, const Vector<C>& b) {
  EACH(c) a[c] -= b[c];
  return a;
}

// a + factor * b
template <int C>
INLINE Vector<C> add(Vector<C> a, Real factor, const Vector<C>& b) {
  EACH(c) a[c] = fma(factor, b[c], a[c]);
  return a;
}

template <int C>
INLINE Vector<C> where(Int condition, Vector<C> a, const Vector<C>& b) {
  EACH(c) a[c] = condition ? a[c] : b[c];
  return a;
}

// One Newton step towards unit length, so that rounding cannot build up over a long run.
template <int C>
INLINE Vector<C> renormalised(const Vector<C>& a) { return fma(dot(a, a), -0.5f, 1.5f) * a; }

template <int C>
INLINE Vector<C> any_direction(Draw& draw) {
  if constexpr (C == 1) {
    return {all(1.f)};
  } else {
    Angle azimuth = full_turn(draw.centred());
    if constexpr (C == 2) {
      return {azimuth.cos, azimuth.sin};
    } else {
      Real z = draw.uniform(-1.f, 1.f), radius = root(fma(-z, z, 1.f));
      return {radius * azimuth.cos, radius * azimuth.sin, z};
    }
  }
}

}  // namespace
