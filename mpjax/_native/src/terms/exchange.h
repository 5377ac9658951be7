// -S_i.J S_j on each bond, with J a number or a tensor. `slot` is a site's first entry of J.
#pragma once

#include "../parameter.h"

namespace {

struct Exchange {
  Parameter J;

  explicit Exchange(Parameters& parameters) : J(parameters["J"]) {}

  INLINE bool is_tensor() const { return J.width > 1; }

  // n.J n, for a unit vector n.
  template <int C>
  INLINE Real along(const Vector<C>& n, int64_t bond) const {
    if (!is_tensor()) return J.at(bond);
    Real sum{};
    EACH(c) sum += n[c] * dot(J.vector<C, C * C>(bond, c * C), n);
    return sum;
  }

  // Add the field of `count` neighbours, which `other(k)` gives.
  template <int C, class Other>
  INLINE Vector<C> add_field(Vector<C> field, Other other, int64_t slot, int64_t count) const {
    if (is_tensor()) {
      for (int64_t k = 0; k < count; ++k) {
        EACH(c) field[c] += dot(J.vector<C, C * C>(slot + k, c * C), other(k));
      }
    } else {
#pragma GCC unroll 6
      for (int64_t k = 0; k < count; ++k) field = add(field, J.at(slot + k), other(k));
    }
    return field;
  }

  // The same for one lane, whose spins have their components side by side.
  template <int C>
  INLINE Quad add_field_in_lane(int lane, Quad field, const Quad* spins, const int32_t* neighbour,
                                int64_t slot, int64_t count) const {
#pragma GCC unroll 6
    for (int64_t k = 0; k < count; ++k) {
      Quad other = spins[neighbour[k]];
      if (is_tensor()) {
        EACH(c) EACH(d) field[c] += J.in_lane<C * C>(lane, slot + k, c * C + d) * other[d];
      } else {
        field += J.in_lane<1>(lane, slot + k) * other;
      }
    }
    return field;
  }
};

}  // namespace
