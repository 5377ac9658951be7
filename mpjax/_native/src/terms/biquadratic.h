// -B (S_i.S_j)^2 on each bond.
#pragma once

#include "../parameter.h"

namespace {

struct Biquadratic {
  Parameter B;

  explicit Biquadratic(Parameters& parameters) : B(parameters["biquadratic"]) {}

  INLINE bool present() const { return B.nonzero; }

  template <int C, class Entry>
  INLINE Real gain(const Entry& bond, const Vector<C>& from, const Vector<C>& to,
                   const Vector<C>& other) const {
    Real before = dot(from, other), after = dot(to, other);
    return B.at(bond) * (after - before) * (after + before);
  }

  template <int C, class Entry>
  INLINE Vector<C> add_mean_field(Vector<C> field, const Entry& bond, const Vector<C>& from,
                                  const Vector<C>& to, const Vector<C>& other) const {
    return add(field, B.at(bond) * (dot(from, other) + dot(to, other)), other);
  }
};

}  // namespace
