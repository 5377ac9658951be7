// A block's dipoles, if it has any. _model/dipoles/summation.py describes the two methods.
#pragma once

#include "auxiliary_field.h"
#include "direct_sums.h"

namespace {

template <int C>
class BlockOfDipoles {
  Array<DirectSums<C>> sums;
  Array<AuxiliaryField<C>> field;
  Wide constant{};

 public:
  DirectSums<C>* direct = nullptr;
  AuxiliaryField<C>* auxiliary = nullptr;

  // An auxiliary field takes the place of the applied one in `H`, and includes it.
  BlockOfDipoles(const Task& task, Parameters& parameters, Hamiltonian& H) {
    if (!task.dipoles.present()) return;
    const Carriers<C> carriers(parameters);
    for (int64_t site = 0; site < task.sites; ++site) {
      constant += __builtin_convertvector(carriers.constants.at(site), Wide);
    }
    if (task.dipoles.matrix) {
      sums.reserve(1);
      direct = &sums.add(task, carriers);
    } else {
      field.reserve(1);
      auxiliary = &field.add(task, carriers, H.field);
      H.field = auxiliary->with_applied();
    }
  }

  bool present() const { return direct || auxiliary; }

  // Calls `use(site, field)` with the applied field and that of the part between sites.
  template <class Use>
  void for_each_field(const Hamiltonian& H, const Vector<C>* spins, Use use) const {
    if (direct) {
      return direct->visit(spins, [&](int64_t site, const Vector<C>& field) LAMBDA {
        use(site, add(field, all(1.f), H.field.at<C>(site)));
        return spins[site];
      });
    }
    auxiliary->find_mean(spins);
    for (int64_t site = 0; site < H.sites; ++site) use(site, H.field.at<C>(site));
  }

  // With the true energy, in which no auxiliary field has a part.
  template <class Own>
  Tally<C> tally(Hamiltonian H, const Own& space, const Vector<C>* spins) const {
    if (auxiliary) H.field = auxiliary->applied;
    Tally<C> found = count_up(H, space, spins);
    found.sums[0] += constant;
    direct ? direct->add_energy(spins, found.sums[0]) : auxiliary->add_energy(spins, found.sums[0]);
    return found;
  }
};

// For the kinds of spin that take none, so that nothing is compiled for them.
struct NoDipoles {
  NoDipoles(const Task&, Parameters&, Hamiltonian&) {}
};

}  // namespace
