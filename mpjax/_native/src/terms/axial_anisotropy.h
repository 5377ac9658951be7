// -anisotropy (axis.S)^2 on each site, with an axis of unit length.
#pragma once

#include "../parameter.h"

namespace {

struct AxialAnisotropy {
  Parameter K, axis;

  explicit AxialAnisotropy(Parameters& parameters)
      : K(parameters["anisotropy"]), axis(parameters["axis"]) {}

  INLINE bool present() const { return K.nonzero; }

  template <int C, class Entry>
  INLINE Real gain(const Entry& site, const Vector<C>& from, const Vector<C>& to) const {
    const Vector<C> direction = axis.vector<C>(site);
    Real before = dot(from, direction), after = dot(to, direction);
    return K.at(site) * (after - before) * (after + before);
  }

  template <int C, class Entry>
  INLINE Vector<C> add_mean_field(Vector<C> field, const Entry& site, const Vector<C>& from,
                                  const Vector<C>& to) const {
    const Vector<C> direction = axis.vector<C>(site);
    return add(field, K.at(site) * (dot(from, direction) + dot(to, direction)), direction);
  }
};

}  // namespace
