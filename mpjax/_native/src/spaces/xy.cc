// XY spins.
#include "../domains/advance.h"
#include "unit_vectors.h"

namespace {

INLINE Vector<2> turned(const Vector<2>& a, Angle by) {
  return renormalised<2>({fma(a[0], by.cos, -a[1] * by.sin), fma(a[0], by.sin, a[1] * by.cos)});
}

struct XY : TurningVectors<XY, 2> {
  using TurningVectors::TurningVectors;

  static INLINE Vector<2> in_cone(Draw& draw, const Vector<2>& spin, Real width) {
    return turned(spin, full_turn(width * draw.centred()));
  }

  template <bool InCone>
  static INLINE Vector<2> offer(Word word, const Vector<2>& spin, Real width) {
    if (InCone) return turned(spin, full_turn(width * centred(word)));
    Angle angle = full_turn(centred(word));
    return {angle.cos, angle.sin};
  }

  // A direction with density proportional to exp(strength * cos(angle to the pole)).
  static INLINE Vector<2> about(Draw& draw, const Vector<2>& pole, Real strength) {
    Real twice = 2.f * strength, b = 1.f / (twice + root(fma(twice, twice, 1.f))), narrow = root(b);
    Angle angle{};
    Int done{};
    do {
      Draw before = draw;
      Angle half = half_turn(draw.centred());
      Real s = narrow * half.sin, c = half.cos, scale = 1.f / fma(s, s, c * c);
      Real w = 0.5f * (1.f + b) * scale;
      angle = {done ? angle.sin : 2.f * s * c * scale,
               done ? angle.cos : (c - s) * (c + s) * scale};
      Int accept = ~(draw.fine() >= w * exp(1.f - w));  // so that a NaN ends the loop
      draw.rewind(done, before);
      done |= accept;
    } while (unequal(done, ~Int{}));
    return turned(pole, angle);
  }

  template <class Block>
  static void heat_bath(Block& block, bool) { block.in_order(HeatBath<XY>{block.beta}); }
};

}  // namespace

void mpjax::INSTRUCTION_SET::advance_xy(const Task& task) { advance_paths<XY>(task); }
