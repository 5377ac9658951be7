// What a field and the heat bath do to one spin: the twins of those in _dynamics/turns.py.
#pragma once

#include "../spin.h"

namespace {

using Spin = Vector<3>;

// start + a x b
INLINE Spin add_cross(const Spin& start, const Spin& a, const Spin& b) {
  return {fma(a[1], b[2], fma(-a[2], b[1], start[0])), fma(a[2], b[0], fma(-a[0], b[2], start[1])),
          fma(a[0], b[1], fma(-a[1], b[0], start[2]))};
}

INLINE Spin cross(const Spin& a, const Spin& b) {
  return {fma(a[1], b[2], -(a[2] * b[1])), fma(a[2], b[0], -(a[0] * b[2])),
          fma(a[0], b[1], -(a[1] * b[0]))};
}

INLINE Real add_dot(Real start, const Spin& a, const Spin& b) {
  return fma(a[0], b[0], fma(a[1], b[1], fma(a[2], b[2], start)));
}

// About `axis`, whose length is the tangent of half the angle.
INLINE Spin turned(const Spin& spin, const Spin& axis) {
  const Spin sideways = cross(axis, spin);
  return add(spin, 2.f / add_dot(all(1.f), axis, axis), add_cross(sideways, axis, sideways));
}

// Shortens the axis of a part of a step, or with a negative `bend` lengthens its pull, so that the
// parts together do what the whole does. `bend` is (parts^2 - 1) / 3.
INLINE Spin of_a_part(const Spin& vector, float bend) {
  return fma(dot(vector, vector), -bend, 1.f) * vector;
}

// Towards `pull`, as damping takes it in a fixed field.
INLINE Spin drawn(const Spin& spin, const Spin& pull) {
  const Real along = add_dot(all(1.f), pull, spin), squared = dot(pull, pull);
  const Real excess = along + squared - 1.f, factor = 2.f / (along + excess);
  return add(add(spin, -factor * excess, spin), factor * along, pull);
}

// Three numbers with the first five moments of normal ones, which is all that a step needs.
INLINE Spin jolt(Word word) {
  constexpr float kLarge = 1.857280200f, kSmall = 0.428372991f;
  alignas(64) static constexpr float kValues[16] = {
      kLarge, -kLarge, kSmall, -kSmall, kSmall, -kSmall, kSmall, -kSmall};
  auto value = [](Word bits) LAMBDA { return look_up(kValues, 8, (Int)(bits & 7)); };
  return {value(word >> 29), value(word >> 26), value(word >> 23)};
}

}  // namespace
