// A weight that is any function of the total energy: the twin of _updates/bias.py.
#pragma once

#include "hamiltonian.h"

namespace {

// Its table holds the fields of `Bias` in _model/tables.py, one after the other.
struct Bias {
  const float *values = nullptr, *slopes = nullptr;
  float origin = 0, per_energy = 0, last_piece = 0;

  explicit Bias(Parameters& parameters) {
    const Parameter table = parameters["bias"];
    if (!table.shared) return;
    origin = table.shared[0], per_energy = table.shared[1], last_piece = table.shared[2];
    values = table.shared + 3, slopes = values + (table.width - 3) / 2;
  }

  bool present() const { return values; }

  // `place` is an energy, counted in knots from the first.
  INLINE Real at(Real place) const {
    const Int piece = to_int(min(max(place, Real{}), all(last_piece)));
    const int count = int(last_piece) + 1;
    const Real slope = look_up(slopes, count, piece);
    return fma(slope, place - to_real(piece), look_up(values, count, piece));
  }
};

template <Simplicity Kind, class Own, int C, class Move>
void visit_with_bias(const Hamiltonian& general, const Own space, const Bias bias, Real place,
                     Vector<C>* spins, Draw& stream, Move move) {
  const Hamiltonian H = general.specialised<Kind>();
  Draw draw = stream;  // a local copy stays in registers
  Real value = bias.at(place);
  for (int64_t site = 0; site < H.sites; ++site) {
    const auto near = surroundings(H, spins, site, H.degree_of(site));
    const Vector<C> spin = spins[site], trial = move(draw, spin, near);
    const Real moved = fma(space.gain(near, spin, trial), -bias.per_energy, place);
    const Real highest = fma(log2_uniform(draw.word()), -kLn2, value), there = bias.at(moved);
    const Int accept = there < highest;
    spins[site] = where(accept, trial, spin);
    place = accept ? moved : place;
    value = accept ? there : value;
  }
  stream = draw;
}

}  // namespace
