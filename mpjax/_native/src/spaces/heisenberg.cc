// Heisenberg spins.
#include "../domains/advance.h"
#include "unit_vectors.h"

namespace {

// A direction at 1 - cos(angle) = `depth` from `pole`, by a reflection that is sound for any pole.
INLINE Vector<3> tilted(const Vector<3>& pole, Real depth, Angle azimuth) {
  Real sign = pole[2] < 0.f ? all(-1.f) : all(1.f);
  Real radius = root(max(depth * (2.f - depth), Real{}));
  Vector<3> about_z = {radius * azimuth.cos, radius * azimuth.sin, sign * (depth - 1.f)};
  Vector<3> mirror = {pole[0], pole[1], pole[2] + sign};
  return renormalised(add(about_z, -dot(mirror, about_z) / (sign * mirror[2]), mirror));
}

// The same in two steps: the direction at that depth from the z axis,
INLINE Vector<3> near_z(Real depth, Angle azimuth) {
  Real radius = root(max(depth * (2.f - depth), Real{}));
  return {radius * azimuth.cos, radius * azimuth.sin, 1.f - depth};
}

// and its image under a reflection or rotation that takes the z axis to `pole`.
INLINE Vector<3> carried(const Vector<3>& a, const Vector<3>& pole) {
  const Word sign = (Word)pole[2] & 0x80000000u;
  const Real across = fma(pole[0], a[0], pole[1] * a[1]);
  const Real scale = a[2] - across / (1.f + (Real)((Word)pole[2] ^ sign));
  return {fma(scale, pole[0], a[0]), fma(scale, pole[1], a[1]),
          fma(a[2], pole[2], -(Real)((Word)across ^ sign))};
}

// A word picks one of the 2^32 points (word, word * kGolden) of a lattice on the unit square, and
// so gives two numbers. The points lie evenly at every scale, since the continued fraction of
// kGolden / 2^32 has no term above 3.
constexpr uint32_t kGolden = 0x9e3778c1;

INLINE Angle azimuth_of(Word word) { return full_turn(centred(word * kGolden)); }
INLINE Real height_of(Word word) { return to_real((Int)word) * 0x1p-31f; }

struct Angles {
  INLINE Vector<3> operator()(Draw& draw, const Vector<3>&) const {
    Angle azimuth = full_turn(draw.centred()), latitude = half_turn(draw.centred());
    return {latitude.cos * azimuth.cos, latitude.cos * azimuth.sin, latitude.sin};
  }
};

// The depth, 1 - cos(angle to the field), is exponential and cut off at 2.
// An exponential has no memory, so one that is wrapped round at 2 has the same distribution.
struct StagedHeatBath {
  static constexpr bool kFieldFirst = true;
  static constexpr float kWeak = 1.f / 64;  // a strength below which wrapping would lose digits
  Real beta, scale = -0.5f * kLn2 / beta, weak = max(kWeak * kWeak / (beta * beta), all(kNoField));

  struct Begun {
    Vector<3> field;
    Real squared, inverse;  // of its length
    Word word;
    Real half_depth;  // times that length
  };
  struct Tilted {
    Vector<3> field, pole;
    Real depth;
    Angle azimuth;
  };

  INLINE Begun begin(Draw& draw, const Vector<3>& field) const {
    const Real squared = dot(field, field);
    const Word word = draw.word();
    return {field, squared, 1.f / root(squared), word, scale * log2_uniform(word)};
  }

  INLINE Tilted go_on(const Begun& begun, const Vector<3>&) const {
    const Real turns = begun.half_depth * begun.inverse, squared = begun.squared;
    Real depth = 2.f * (turns - to_real(to_int(turns)));
    Vector<3> pole = begun.inverse * begun.field;
    if (__builtin_expect(below(squared, weak), 0)) {
      // The quantile of the cosine, to second order in the strength s.
      const Real s = squared > kNoField ? beta * root(squared) : Real{}, w = height_of(begun.word);
      const Real cosine = fma(s * fma(-w, w, 1.f), fma(s * w, -1.f / 3, 0.5f), w);
      Vector<3> any = {all(1.f)};
      depth = squared < weak ? 1.f - cosine : depth;
      pole = where(squared > kNoField, pole, any);
    }
    return {begun.field, pole, depth, azimuth_of(begun.word)};
  }

  template <class Near>
  INLINE Vector<3> end(const Tilted& tilted, Draw& draw, const Vector<3>& spin,
                       const Near& near) const {
    return near.vet(draw, spin, carried(near_z(tilted.depth, tilted.azimuth), tilted.pole), beta);
  }
};

struct Heisenberg : TurningVectors<Heisenberg, 3> {
  using TurningVectors::TurningVectors;

  static INLINE Vector<3> in_cone(Draw& draw, const Vector<3>& spin, Real width) {
    Angle azimuth = full_turn(draw.centred());
    return tilted(spin, width * draw.uniform(0.f, 2.f), azimuth);
  }

  template <bool InCone>
  static INLINE Vector<3> offer(Word word, const Vector<3>& spin, Real width) {
    Angle azimuth = azimuth_of(word);
    const Real z = height_of(word);
    if (InCone) return renormalised(carried(near_z(fma(width, z, width), azimuth), spin));
    const Real radius = root(fma(-z, z, 1.f));
    return {radius * azimuth.cos, radius * azimuth.sin, z};
  }

  // A direction with density proportional to exp(strength * cos(angle to the pole)).
  static INLINE Vector<3> about(Draw& draw, const Vector<3>& pole, Real strength) {
    Real depth = -log1p(draw.uniform() * expm1(-2.f * strength)) / strength;
    return tilted(pole, depth, full_turn(draw.centred()));
  }

  template <class Block>
  static void heat_bath(Block& block, bool staged) {
    if (staged) return (void)block.in_stages(StagedHeatBath{block.beta});
    block.in_order(HeatBath<Heisenberg>{block.beta});
  }

  template <class Block>
  void apply_once(Block& block, int part, bool last) const {
    const Kind kind = block.task.program[part].kind;
    const bool by_angles = kind == kAngles || kind == kRandomAngles;
    if (!by_angles) return TurningVectors::apply_once(block, part, last);
    block.one_by_one(Metropolis<Angles>{block.beta, {}}, in_random_order(kind));
  }
};

}  // namespace

void mpjax::INSTRUCTION_SET::advance_heisenberg(const Task& task) {
  advance_paths<Heisenberg>(task);
}
