// -S.A S on each site, with A symmetric.
#pragma once

#include "../parameter.h"

namespace {

struct AnisotropyMatrix {
  Parameter A;

  explicit AnisotropyMatrix(Parameters& parameters) : A(parameters["anisotropy_matrix"]) {}

  INLINE bool present() const { return A.nonzero; }

  template <int C, class Entry>
  INLINE Real gain(const Entry& site, const Vector<C>& from, const Vector<C>& to) const {
    const Vector<C> sum = add(to, all(1.f), from);
    Vector<C> product;
    EACH(c) product[c] = dot(A.vector<C, C * C>(site, c * C), sum);
    return dot(to - from, product);
  }

  template <int C, class Entry>
  INLINE Vector<C> add_mean_field(Vector<C> field, const Entry& site, const Vector<C>& from,
                                  const Vector<C>& to) const {
    const Vector<C> sum = add(to, all(1.f), from);
    EACH(c) field[c] += dot(A.vector<C, C * C>(site, c * C), sum);
    return field;
  }
};

}  // namespace
