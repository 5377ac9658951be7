// -K (Sx^4 + Sy^4 + Sz^4) on each site.
#pragma once

#include "../parameter.h"

namespace {

struct CubicAnisotropy {
  Parameter K;

  explicit CubicAnisotropy(Parameters& parameters) : K(parameters["cubic_anisotropy"]) {}

  INLINE bool present() const { return K.nonzero; }

  template <int C, class Entry>
  INLINE Real gain(const Entry& site, const Vector<C>& from, const Vector<C>& to) const {
    Real change{};
    EACH(c) {
      Real before = from[c] * from[c], after = to[c] * to[c];
      change = fma(after - before, after + before, change);
    }
    return K.at(site) * change;
  }

  template <int C, class Entry>
  INLINE Vector<C> add_mean_field(Vector<C> field, const Entry& site, const Vector<C>& from,
                                  const Vector<C>& to) const {
    EACH(c) {
      const Real squares = fma(from[c], from[c], to[c] * to[c]);
      field[c] = fma(K.at(site) * (from[c] + to[c]), squares, field[c]);
    }
    return field;
  }
};

}  // namespace
