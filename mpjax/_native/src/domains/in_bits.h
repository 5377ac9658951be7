// Domains of Ising spins with one bit for each, which is set for a spin of -1.
#pragma once

#include "bit_flips.h"
#include "bit_probes.h"
#include "marks.h"
#include "rims.h"
#include "visit.h"

namespace {

class InBits {
 public:
  static constexpr int kWidth = 1;  // words of a site

  // It takes exchange and a field, each of one magnitude. Only bonds may be missing.
  static bool serves(const Model& model) {
    const Values *J = model["J"], *field = model["field"];
    if (J->width > kMostBonds) return false;
    for (const Values& table : model.tables) {
      const bool is_energy = &table != model["weights"] && &table != model["axis"];
      if (is_energy && &table != J && &table != field && table.nonzero) return false;
    }
    const Values::Pattern of_field = field->pattern();
    if (field->nonzero && of_field.gaps) return false;
    return of_field.one_magnitude && J->pattern().one_magnitude;
  }

  struct Heat {
    Heat(const InBits& form, float beta) : of_rule{form.odds(beta, false), form.odds(beta, true)} {}
    Odds of_rule[2];  // Metropolis and the heat bath
  };

  InBits(const Task& task, const Slabs& slabs, const Model& model)
      : task(task), slabs(slabs), width(padded_degree(slabs.degree)),
        J(model["J"]->pattern()), field(model["field"]->pattern()),
        negative(slabs, *model["J"], Marks::kNegative, J.negative, width),
        reversed(slabs, *model["field"], Marks::kNegative, field.negative, 1),
        occupied(slabs, 1, false), is_full(slabs.count * kGroups), others(slabs.sites * width),
        probes(task, slabs, *model["weights"]) {
    for (int64_t site = 0; site < slabs.sites; ++site) {
      const int32_t* const own = slabs.cut.neighbours.values + site * slabs.degree;
      // Padding is a bond to the site itself, which is never broken.
      for (int k = 0; k < width; ++k) others.add(k < slabs.degree ? own[k] : int32_t(site));
    }
    find_occupied();
    find_absent(Marks(slabs, *model["J"], Marks::kZero, J.gaps, width));
  }

  static Word none() { return Word{}; }

  void pack(const float* given, int64_t slab, int group, Word* words) const {
    deal(slabs, slab, BitHand::of_group(group), 1, words, given);
  }

  void unpack(const Word* words, int64_t slab, int group, float* spins) const {
    collect(slabs, slab, BitHand::of_group(group), 1, words, spins);
  }

  Int update(const Visit& visit, const Heat& heat, Draw& draw) const {
    const bool heat_bath = task.program[visit.part].kind == mpjax::kHeatBath;
    const bool counts_all = heat_bath || field.magnitude;
    const Rule rule = width == 4   ? rule_for<4>(counts_all)
                      : width == 6 ? rule_for<6>(counts_all)
                      : width == 8 ? rule_for<8>(counts_all)
                                   : rule_for<kMostBonds>(counts_all);
    const int32_t* const starts = slabs.cut.colour_starts.values + visit.colour;
    rule(sites_of(visit), heat.of_rule[heat_bath], starts[0], starts[1], visit.words, draw);
    return Int{};
  }

  // Adds to the columns of a record.
  void measure(const Visit& visit, bool with_probes, double* sums) const {
    const BitSites slab = sites_of(visit);
    const Word *const down = visit.words, *const here = occupied.at(visit.slab, visit.group);
    SumOfSigns bonds, along;
    for (int64_t site = 0; site < slabs.sites; ++site) {
      for (int64_t bond = site * width, k = 0; k < slabs.cut.forward[site]; ++k, ++bond) {
        const Word differs = down[site] ^ down[slab.others[bond]];
        bonds.add(here[site] & ~mark(slab.absent, bond), differs ^ mark(slab.negative, bond));
      }
      if (slab.in_field) along.add(here[site], down[site] ^ mark(slab.reversed, site));
    }
    for (int lane = 0; lane < kLanes; ++lane) {
      sums[0] -= double{J.magnitude} * bonds.sum[lane] + double{field.magnitude} * along.sum[lane];
    }
    if (with_probes) probes.measure(visit, here, sums + 1);
  }

 private:
  using Rule = void (*)(BitSites, const Odds&, int64_t, int64_t, Word*, Draw&);

  const Task& task;
  const Slabs& slabs;
  const int width;
  const Values::Pattern J, field;
  const Marks negative, reversed;
  const Plane occupied;
  Array<bool> is_full;
  Array<int32_t> others;
  Array<Plane> absent;  // none if every spin has all its bonds
  const BitProbes probes;

  Odds odds(float beta, bool heat_bath) const {
    const int surplus = absent.size() ? width : slabs.degree, step = absent.size() ? 1 : 2;
    return {beta, J.magnitude, field.magnitude, surplus, step, heat_bath, task.flip_offered};
  }

  template <int Width>
  Rule rule_for(bool counts_all) const {
    constexpr Rule rules[2][2] = {{flip_bits<Width, false, false>, flip_bits<Width, false, true>},
                                  {flip_bits<Width, true, false>, flip_bits<Width, true, true>}};
    return rules[absent.size()][counts_all];
  }

  BitSites sites_of(const Visit& visit) const {
    const int64_t slab = visit.slab, group = visit.group;
    return {others.begin(),
            negative.at(slab, group),
            absent.size() ? absent[0].at(slab, group) : nullptr,
            is_full[slab * kGroups + group] ? nullptr : occupied.at(slab, group),
            reversed.at(slab, group),
            field.magnitude != 0};
  }

  void find_occupied() {
    for (int64_t slab = 0; slab < slabs.count; ++slab) {
      for (int group = 0; group < kGroups; ++group) {
        Word *const words = occupied.at(slab, group), common = ~Word{};
        deal_occupied(slabs, slab, BitHand::of_group(group), words, task.occupied);
        for (int64_t site = 0; site < slabs.sites; ++site) common &= words[site];
        is_full.add(!any_set(~common));
      }
    }
  }

  // A bond is absent if its coupling is `zero`, or there is no spin at its other end.
  void find_absent(const Marks& zero) {
    const Plane spins(slabs, 1, true);
    const Rims rims(slabs, spins.of_group);
    for (int64_t slab = -1; slab <= slabs.count; ++slab) spins.fill(slab, 0, Word{});
    for (int64_t slab = 0; slab < slabs.count; ++slab) {
      for (int group = 0; group < kGroups; ++group) {
        std::memcpy(spins.at(slab, group), occupied.at(slab, group), slabs.sites * sizeof(Word));
      }
      rims.of_all_colours<1>(spins.at(slab));
    }
    rims.of_all_ends<1>(spins);

    auto for_each_bond = [&](auto use) {
      for (int64_t i = 0; i < slabs.count * kGroups; ++i) {
        const int64_t slab = i / kGroups, group = i % kGroups;
        const Word *const near = spins.at(slab, group), *const zeros = zero.at(slab, group);
        for (int64_t site = 0, bond = 0; site < slabs.sites; ++site) {
          for (int k = 0; k < width; ++k, ++bond) {
            use(slab, group, site, k, ~near[others[bond]] | mark(zeros, bond));
          }
        }
      }
    };
    Word any{};
    for_each_bond([&](int64_t slab, int group, int64_t site, int, Word is_absent) LAMBDA {
      any |= is_absent & occupied.at(slab, group)[site];
    });
    if (!any_set(any)) return;
    absent.reserve(1);
    const Plane& plane = absent.add(slabs, width, false);
    for_each_bond([&](int64_t slab, int group, int64_t site, int k, Word is_absent) LAMBDA {
      plane.at(slab, group)[site * width + k] = k < slabs.degree ? is_absent : ~Word{};
    });
  }
};

}  // namespace
