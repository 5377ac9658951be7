// The Gaussian field that stands for the dipoles: the twin of that in _updates/dipoles.py.
#pragma once

#include "../staged.h"
#include "planes.h"

namespace {

template <int C>
class AuxiliaryField {
 public:
  const Field applied;

  AuxiliaryField(const Task& task, const Carriers<C>& carriers, const Field& applied)
      : applied(applied),
        rows(task, carriers),
        planes(task.dipoles, rows.strips),
        modes(planes.channels) {}

  // The applied field and the last that was drawn.
  Field with_applied() const {
    Field sum = applied;
    sum.field = rows.fields();
    return sum;
  }

  void draw_anew(const Vector<C>* spins, Draw& draw, Real beta) {
    find<true>(spins, draw, beta);
  }

  void find_mean(const Vector<C>* spins) {
    Draw unused{};
    find<false>(spins, unused, all(1.f));
  }

  // The part between sites.
  void add_energy(const Vector<C>* spins, Wide& energy) {
    rows.transform(spins);
    for (int64_t wave = 0; wave < rows.strips.waves; ++wave) {
      planes.transform(wave);
      with_constant<C>(planes.channels, [&](auto count) {
        energy -= (rows.is_own_opposite(wave) ? 0.5 : 1.0) * squared_modes(wave, count);
      });
    }
  }

 private:
  Rows<C> rows;
  Planes planes;
  Array<Complex> modes;

  template <bool Noisy>
  void find(const Vector<C>* spins, Draw& draw, Real beta) {
    rows.transform(spins);
    for (int64_t wave = 0; wave < rows.strips.waves; ++wave) {
      // Half the noise of a wave that is its own opposite is lost with its imaginary part.
      const Real variance = (rows.is_own_opposite(wave) ? 2.f : 1.f) / beta;
      planes.transform(wave);
      with_constant<C>(planes.channels,
                       [&](auto count) { mix<Noisy>(wave, count, draw, variance); });
      planes.restore(wave);
    }
    rows.restore(applied);
  }

  // From the moments' waves m to those of the field, L (L* m + noise).
  template <bool Noisy, class Count>
  void mix(int64_t wave, Count channels, Draw& stream, Real variance) {
    Draw draw = stream;  // a local copy stays in registers, and so do few modes
    Complex few[C], *const modes = std::is_integral_v<Count> ? this->modes.begin() : few;
    const Real scale = -kLn2 * variance;
    const int64_t gap = planes.room;
    planes.for_each_wave(wave, [&](Complex* values, const Factor* factor) LAMBDA {
      for (int64_t row = 0; row < channels; ++row) {
        const Complex mode = modes[row] = mode_of(values, gap, factor, channels, row);
        if (!Noisy) continue;
        const Real radius = root(max(scale * log2_uniform(draw.word()), Real{}));
        const Angle angle = full_turn(centred(draw.word()));
        modes[row] = {fma(radius, angle.cos, mode.re), fma(radius, angle.sin, mode.im)};
      }
      for (int64_t row = 0; row < channels; ++row) {
        const Factor* const own = factor + row * channels;
        Complex sum{own[row].re * modes[row].re, own[row].re * modes[row].im};
        for (int64_t k = 0; k < row; ++k) sum = add(sum, own[k], modes[k]);
        values[row * gap] = sum;
      }
    });
    stream = draw;
  }

  template <class Count>
  Wide squared_modes(int64_t wave, Count channels) {
    Wide sum{};
    const int64_t gap = planes.room;
    planes.for_each_wave(wave, [&](const Complex* values, const Factor* factor) LAMBDA {
      Real squares{};
      for (int64_t row = 0; row < channels; ++row) {
        const Complex mode = mode_of(values, gap, factor, channels, row);
        squares = fma(mode.re, mode.re, fma(mode.im, mode.im, squares));
      }
      sum += __builtin_convertvector(squares, Wide);
    });
    return sum;
  }

  // One row of L* m. The triangle's diagonal is real.
  static INLINE Complex mode_of(const Complex* values, int64_t gap, const Factor* factor,
                                int64_t channels, int64_t row) {
    const float diagonal = factor[row * channels + row].re;
    Complex sum{diagonal * values[row * gap].re, diagonal * values[row * gap].im};
    for (int64_t k = row + 1; k < channels; ++k) {
      sum = add(sum, conjugate(factor[k * channels + row]), values[k * gap]);
    }
    return sum;
  }
};

}  // namespace
