// Many sweeps of one block of paths, while it is in cache. Compiled once for each instruction set.
#include "clusters.h"
#include "local.h"
#include "measure.h"
#include "packed.h"

namespace {

using namespace mpjax;

template <int C>
class Block {
 public:
  Block(const Task& task, int64_t block, char* scratch)
      : task(task),
        parameters(task, ((const Int*)task.model_index)[block], scratch),
        H(task, parameters),
        weights(parameters["weights"]),
        normals(parameters["normals"]),
        key(((const Key*)task.keys)[block]),
        beta(((const Real*)task.beta)[block]),
        widths((const Real*)task.widths + block * task.parts),
        accepted((Real*)task.accepted + block * task.parts),
        records((Real*)task.records + block * task.capacity * (1 + task.probes * C)),
        spins((Vector<C>*)task.spins + block * task.sites),
        scratch(scratch + table_size(task, kLanes)) {}

  void advance() {
    uint32_t sweep = task.first_sweep;
    for (int64_t step = 0; step < task.steps; ++step) {
      for (int32_t i = 0; i < task.interval; ++i) {
        Draw draw = Draw::for_sweep(key, sweep++);
        for (int part = 0; part < task.parts; ++part) {
          for (int repeat = 0; repeat < task.program[part].repeats; ++repeat) apply(part, draw);
        }
      }
      measure(H, weights, vectors(), records + step * (1 + task.probes * C));
    }
  }

 private:
  const Task& task;
  Parameters parameters;
  const Hamiltonian H;
  const Parameter weights, normals;
  const Key key;
  const Real beta;
  const Real* const widths;
  Real *const accepted, *const records;
  Vector<C>* const spins;
  char* const scratch;
  enum { kVectors, kQuads, kBits } layout = kVectors;  // the last two live in `scratch`

  void apply(int part, Draw& draw) {
    const Kind kind = task.program[part].kind;
    if (kind == kSwendsenWang) return Clusters<C>(H, vectors(), scratch).swendsen_wang(draw, beta);
    if (kind == kWolff) return Clusters<C>(H, vectors(), scratch).wolff(draw, beta);
    if (kind == kEasyClusters) {
      return Clusters<C, true>(H, vectors(), scratch, normals).swendsen_wang(draw, beta);
    }
    if (kind == kHeatBath) return in_order(HeatBath{beta}, draw);
    const bool random = kind == kRandomSphere || kind == kRandomCone || kind == kRandomAngles;
    if constexpr (C == 1) {
      const Flip flip{beta, task.flip_offered};
      if (random || !packable(H)) return (void)sweep(flip, random, draw);
      auto visit = H.exchange.J.any_negative ? sweep_packed<true> : sweep_packed<false>;
      visit(H, bits(), draw, flip);
    } else if (kind == kOverrelaxation) {
      in_order(Overrelaxation{beta}, draw);
    } else if (kind == kCone || kind == kRandomCone) {
      accepted[part] += to_real(sweep(Metropolis<Cone>{beta, {widths[part]}}, random, draw).accepted);
    } else if (kind == kSphere || kind == kRandomSphere || C == 2) {
      sweep(Metropolis<Sphere>{beta, {}}, random, draw);
    } else if constexpr (C == 3) {
      sweep(Metropolis<Angles>{beta, {}}, random, draw);
    }
  }

  template <class Rule>
  void in_order(Rule rule, Draw& draw) { sweep_in_order(H, vectors(), draw, rule); }

  template <class Rule>
  Rule sweep(Rule rule, bool random, Draw& draw) {
    if (random) {
      sweep_at_random<C>(H, quads(), draw, rule);
    } else {
      sweep_in_order(H, vectors(), draw, rule);
    }
    return rule;
  }

  // The spins in each layout, converted only when the layout changes.
  Vector<C>* vectors() {
    const int64_t sites = task.sites;
    if (layout == kQuads) {
      for (int64_t site = 0; site < sites; ++site) {
        Quads row;
        for (int lane = 0; lane < kLanes; ++lane) row[lane] = ((Quad*)scratch)[lane * (sites + 1) + site];
        spins[site] = row.vector<C>();
      }
    } else if (layout == kBits) {
      for (int64_t site = 0; site < sites; ++site) {
        spins[site][0] = (Real)pick(((Bits*)scratch)[site], (Int)all(-1.f), (Int)all(1.f));
      }
    }
    layout = kVectors;
    return spins;
  }

  Quad* quads() {
    if (layout != kQuads) {
      vectors();
      for (int64_t site = 0, sites = task.sites; site < sites; ++site) {
        Quads row = Quads::of(spins[site]);
        for (int lane = 0; lane < kLanes; ++lane) ((Quad*)scratch)[lane * (sites + 1) + site] = row[lane];
      }
    }
    layout = kQuads;
    return (Quad*)scratch;
  }

  Bits* bits() {
    if (layout != kBits) {
      vectors();
      for (int64_t site = 0, sites = task.sites; site < sites; ++site) {
        ((Bits*)scratch)[site] = below(spins[site][0], Real{});
      }
    }
    layout = kBits;
    return (Bits*)scratch;
  }
};

}  // namespace

void mpjax::INSTRUCTION_SET::advance(const Task& task, int64_t block, char* scratch) {
  if (task.components == 1) Block<1>(task, block, scratch).advance();
  if (task.components == 2) Block<2>(task, block, scratch).advance();
  if (task.components == 3) Block<3>(task, block, scratch).advance();
}
