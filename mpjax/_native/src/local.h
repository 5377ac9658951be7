// Visiting the sites: in the order of the tables, or at random, and to measure.
#pragma once

#include "rules.h"
#include "task.h"

namespace {

using mpjax::Task;

template <int C>
INLINE Surroundings<C> on_site(const Task& task, int64_t site) {
  Surroundings<C> near{};
  if (task.has_field) near.field = broadcast<C>(task.field + site * C);
  near.anisotropic = task.anisotropic;
  if (task.anisotropic) {
    near.axis = broadcast<C>(task.axis + site * C);
    near.anisotropy = all(task.anisotropy[site]);
  }
  return near;
}

// Add the exchange field of a site's first `count` neighbours.
template <int C>
INLINE Vector<C> add_exchange(Vector<C> field, const Task& task, const Vector<C>* spins,
                              int64_t site, int64_t count) {
  const int32_t* neighbour = task.neighbours + site * task.degree;
  if (task.tensor) {
    const float* J = task.couplings + site * task.degree * C * C;
    for (int64_t k = 0; k < count; ++k, J += C * C) {
      EACH(c) field[c] += dot(broadcast<C>(J + c * C), spins[neighbour[k]]);
    }
  } else {
    const float* J = task.couplings + site * task.degree;
#pragma GCC unroll 6
    for (int64_t k = 0; k < count; ++k) field = add(field, all(J[k]), spins[neighbour[k]]);
  }
  return field;
}

// A copy of the task in which the plainest models' properties are constants, so that the compiler
// drops their branches and unrolls their neighbours.
template <int Degree>
INLINE Task specialised(Task task) {
  if (Degree > 0) {
    task.degree = Degree;
    task.tensor = task.has_field = task.anisotropic = false;
  }
  return task;
}

inline bool plain(const Task& task) { return !task.tensor && !task.has_field && !task.anisotropic; }

template <int Degree, int C, class Rule>
void visit_in_order(const Task& general, Vector<C>* spins, Draw& stream, Rule& shared) {
  const Task task = specialised<Degree>(general);
  Draw draw = stream;  // local copies stay in registers
  Rule rule = shared;
  for (int64_t site = 0; site < task.sites; ++site) {
    Surroundings<C> near = on_site<C>(task, site);
    near.field = add_exchange(near.field, task, spins, site, task.degree);
    spins[site] = rule(draw, spins[site], near);
  }
  stream = draw;
  shared = rule;
}

template <int C, class Rule>
void sweep_in_order(const Task& task, Vector<C>* spins, Draw& draw, Rule& rule) {
  if (plain(task) && task.degree == 6) return visit_in_order<6>(task, spins, draw, rule);
  visit_in_order<0>(task, spins, draw, rule);
}

// With its own site in each lane, a spin is cheapest to fetch with its components side by side.
typedef float Quad __attribute__((vector_size(16), may_alias));

// One quad for each lane, in an order that makes the change to and from a Vector a few shuffles.
struct Quads {
  Real row[4];

  INLINE Quad& operator[](int lane) { return ((Quad*)&row[lane % 4])[lane / 4]; }

  INLINE Quads transposed() const {
    Real a = zip_low(row[0], row[2]), b = zip_high(row[0], row[2]);
    Real c = zip_low(row[1], row[3]), d = zip_high(row[1], row[3]);
    return {{zip_low(a, c), zip_high(a, c), zip_low(b, d), zip_high(b, d)}};
  }

  template <int C>
  static INLINE Quads of(const Vector<C>& vector) {
    Quads rows{};
    EACH(c) rows.row[c] = vector[c];
    return rows.transposed();
  }

  template <int C>
  INLINE Vector<C> vector() const {
    Quads rows = transposed();
    Vector<C> result;
    EACH(c) result[c] = rows.row[c];
    return result;
  }
};

template <int C>
INLINE Quad quad_field(const Task& task, const Quad* spins, int64_t site) {
  Quad field{};
  if (task.has_field) EACH(c) field[c] = task.field[site * C + c];
#pragma GCC unroll 6
  for (int64_t k = 0; k < task.degree; ++k) {
    int64_t slot = site * task.degree + k;
    Quad other = spins[task.neighbours[slot]];
    if (task.tensor) {
      EACH(c) EACH(d) field[c] += task.couplings[(slot * C + c) * C + d] * other[d];
    } else {
      field += task.couplings[slot] * other;
    }
  }
  return field;
}

// `paths` is (lanes, sites + 1).
template <int Degree, int C, class Rule>
void visit_at_random(const Task& general, Quad* paths, Draw& stream, Rule& shared) {
  const Task task = specialised<Degree>(general);
  Draw draw = stream;
  Rule rule = shared;
  for (int64_t step = 0; step < task.sites; ++step) {
    Int sites = draw.index(task.sites);
    Quads spin, field;
    Surroundings<C> near{};
    for (int lane = 0; lane < kLanes; ++lane) {
      const Quad* path = paths + lane * (task.sites + 1);
      spin[lane] = path[sites[lane]];
      field[lane] = quad_field<C>(task, path, sites[lane]);
      if (task.anisotropic) {
        near.anisotropy[lane] = task.anisotropy[sites[lane]];
        EACH(c) near.axis[c][lane] = task.axis[int64_t{sites[lane]} * C + c];
      }
    }
    near.anisotropic = task.anisotropic;
    near.field = field.vector<C>();
    spin = Quads::of(rule(draw, spin.vector<C>(), near));
    for (int lane = 0; lane < kLanes; ++lane) {
      paths[lane * (task.sites + 1) + sites[lane]] = spin[lane];
    }
  }
  stream = draw;
  shared = rule;
}

template <int C, class Rule>
void sweep_at_random(const Task& task, Quad* paths, Draw& draw, Rule& rule) {
  if (plain(task) && task.degree == 6) return visit_at_random<6, C>(task, paths, draw, rule);
  visit_at_random<0, C>(task, paths, draw, rule);
}

// Writes the total energy, then each probe's weighted sum of the spins.
template <int C>
void measure(const Task& task, const Vector<C>* spins, Real* record) {
  // Short runs of sites are added in single precision, and the runs in double.
  typedef double Wide __attribute__((vector_size(8 * kLanes)));
  constexpr int64_t kRun = 32;
  const int64_t columns = 1 + task.probes * C;
  Wide totals[columns];
  for (int64_t column = 0; column < columns; ++column) totals[column] = Wide{};

  for (int64_t start = 0; start < task.sites; start += kRun) {
    const int64_t stop = start + kRun < task.sites ? start + kRun : task.sites;
    Real energy{};
    for (int64_t site = start; site < stop; ++site) {
      Surroundings<C> near = on_site<C>(task, site);
      energy -= dot(spins[site], add_exchange(near.field, task, spins, site, task.lower[site]));
      if (near.anisotropic) energy -= near.anisotropy_gain(Vector<C>{}, spins[site]);
    }
    totals[0] += __builtin_convertvector(energy, Wide);
    for (int64_t probe = 0; probe < task.probes; ++probe) {
      Vector<C> sum{};
      for (int64_t site = start; site < stop; ++site) {
        sum = add(sum, all(task.weights[site * task.probes + probe]), spins[site]);
      }
      EACH(c) totals[1 + probe * C + c] += __builtin_convertvector(sum[c], Wide);
    }
  }
  for (int64_t column = 0; column < columns; ++column) {
    record[column] = __builtin_convertvector(totals[column], Real);
  }
}

}  // namespace
