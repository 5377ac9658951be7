// Blume and Capel's spins, with crystal_field s^2 on each site.
#include "discrete.h"

namespace {

struct BlumeCapel : Discrete<BlumeCapel, 1> {
  Parameter crystal_field;
  float largest = states[0];

  BlumeCapel(const Task& task, Parameters& parameters)
      : Discrete(task, parameters), crystal_field(parameters["crystal_field"]) {}

  INLINE Vector<1> state(Int number) const { return {largest - to_real(number)}; }
  INLINE Int number(const Vector<1>& spin) const { return to_int(largest - spin[0]); }

  template <class Near>
  INLINE Real gain(const Near& near, const Vector<1>& from, const Vector<1>& to) const {
    return near.gain(from, to) + own_energy(near, dot(from, from) - dot(to, to));
  }

  template <class Near>
  INLINE Real with_energy(Real sum, const Near& near, const Vector<1>& spin) const {
    return Discrete::with_energy(sum, near, spin) + own_energy(near, dot(spin, spin));
  }

 private:
  template <class Near>
  INLINE Real own_energy(const Near& near, Real squared) const {
    return crystal_field.nonzero ? crystal_field.at(near.place.entry()) * squared : Real{};
  }
};

}  // namespace

void mpjax::INSTRUCTION_SET::advance_blume_capel(const Task& task) {
  advance_paths<BlumeCapel>(task);
}
