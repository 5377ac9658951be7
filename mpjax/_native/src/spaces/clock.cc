// Clock spins: XY spins at the angles 2 pi k / q.
#include "discrete.h"

namespace {

struct Clock : Discrete<Clock, 2> {
  using Discrete::Discrete;

  // From the angle in turns, by a polynomial for the arctangent that is good to 2e-5 of a turn.
  INLINE Int number(const Vector<2>& spin) const {
    const Real x = max(spin[0], -spin[0]), y = max(spin[1], -spin[1]);
    const Real slope = min(x, y) / max(x, y);
    Real turns = slope * polynomial(slope * slope, 0.159017f, -0.051013f, 0.023072f, -0.006087f);
    turns = y > x ? 0.25f - turns : turns;
    turns = spin[0] < 0.f ? 0.5f - turns : turns;
    turns = spin[1] < 0.f ? 1.f - turns : turns;
    return to_int(fma(turns, float(count), 0.5f));
  }
};

}  // namespace

void mpjax::INSTRUCTION_SET::advance_clock(const Task& task) { advance_paths<Clock>(task); }
