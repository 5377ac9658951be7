// Spins of 1, 2 or 3 components: their algebra, and directions to offer them.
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

INLINE Vector<2> turned(const Vector<2>& a, Angle by) {
  return renormalised<2>({fma(a[0], by.cos, -a[1] * by.sin), fma(a[0], by.sin, a[1] * by.cos)});
}

// A direction at 1 - cos(angle) = `depth` from `pole`, by a reflection that is sound for any pole.
INLINE Vector<3> tilted(const Vector<3>& pole, Real depth, Angle azimuth) {
  Real sign = pole[2] < 0.f ? all(-1.f) : all(1.f);
  Real radius = root(max(depth * (2.f - depth), Real{}));
  Vector<3> about_z = {radius * azimuth.cos, radius * azimuth.sin, sign * (depth - 1.f)};
  Vector<3> mirror = {pole[0], pole[1], pole[2] + sign};
  return renormalised(add(about_z, -dot(mirror, about_z) / (sign * mirror[2]), mirror));
}

// The same in two steps: the direction at that depth from the z axis,
INLINE Vector<3> near_z(Real depth, Angle azimuth) {
  Real radius = root(max(depth * (2.f - depth), Real{}));
  return {radius * azimuth.cos, radius * azimuth.sin, 1.f - depth};
}

// and its image under a reflection or rotation that takes the z axis to `pole`.
INLINE Vector<3> carried(const Vector<3>& a, const Vector<3>& pole) {
  const Word sign = (Word)pole[2] & 0x80000000u;
  const Real across = fma(pole[0], a[0], pole[1] * a[1]);
  const Real scale = a[2] - across / (1.f + (Real)((Word)pole[2] ^ sign));
  return {fma(scale, pole[0], a[0]), fma(scale, pole[1], a[1]),
          fma(a[2], pole[2], -(Real)((Word)across ^ sign))};
}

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
