// Domains whose spins are numbers, with one domain in each lane. The rules are those of a `Block`.
#pragma once

#include "../pipeline.h"
#include "values.h"
#include "visit.h"

namespace {

template <class Own>
class InNumbers {
  static constexpr int C = Own::kComponents;

 public:
  static constexpr int kWidth = C;  // words of a site

  struct Heat {
    Heat(const InNumbers&, float beta) : beta(beta) {}
    float beta;
  };

  InNumbers(const Task& task, const Slabs& slabs, const Model& model)
      : slabs(slabs), of_slab(task), tables(task.table_count), planes(task.table_count),
        terms(slabs.count * kGroups), route(1) {
    of_slab.sites = slabs.sites, of_slab.degree = slabs.degree, of_slab.tables = tables.begin();
    of_slab.neighbours = slabs.cut.neighbours.values, of_slab.lower = slabs.cut.forward.values;
    find_occupied(task);
    lay_out(task, model);
    route.add(of_slab, true);
  }

  static Word none() { return (Word)all(Own::kNoSpin); }

  void pack(const float* given, int64_t slab, int group, Word* words) const {
    deal(slabs, slab, Hand<1>::of_group(group), C, words, given);
    if (is_full(slab, group)) return;
    Vector<C>* const spins = (Vector<C>*)words;
    for (int64_t site = 0; site < slabs.sites; ++site) {
      spins[site] = own_or(occupied_in(slab, group)[site], spins[site], Own::kNoSpin);
    }
  }

  void unpack(const Word* words, int64_t slab, int group, float* spins) const {
    collect(slabs, slab, Hand<1>::of_group(group), C, words, spins);
  }

  // Returns the moves that a cone accepted.
  Int update(const Visit& visit, const Heat& heat, Draw& draw) const {
    return on_colour(visit, heat, draw, [&](Step& step) {
      step.space.apply_once(step, visit.part, visit.is_last);
    });
  }

  // The same, where `use(step)` moves the spins.
  template <class Use>
  Int on_colour(const Visit& visit, const Heat& heat, Draw& draw, Use use) const {
    const Terms& own = terms[index(visit.slab, visit.group)];
    Vector<C>*const spins = (Vector<C>*)visit.words, *const kept = (Vector<C>*)visit.scratch;
    const int32_t* const starts = slabs.cut.colour_starts.values + visit.colour;
    const Route::Run run{starts[0], starts[1] - 1, false};
    Step step{of_slab, own.space, own.H, route[0], run, spins, draw, all(heat.beta), visit.cone};

    // A lane without a spin of its own may hold a neighbour's. As NaN it accepts no cone's move.
    const Bits* const occupied = occupied_in(visit.slab, visit.group);
    const int64_t list = index(visit.slab, visit.group) * slabs.colours + visit.colour;
    const int32_t* const sites = &gapped[gapped_starts[list]];
    const int64_t count = gapped_starts[list + 1] - gapped_starts[list];
    for (int64_t i = 0; i < count; ++i) {
      kept[i] = spins[sites[i]];
      spins[sites[i]] = own_or(occupied[sites[i]], kept[i], __builtin_nanf(""));
    }
    use(step);
    for (int64_t i = 0; i < count; ++i) {
      spins[sites[i]] = own_or(occupied[sites[i]], spins[sites[i]], kept[i]);
    }
    return step.accepted;
  }

  // Adds to the columns of a record.
  void measure(const Visit& visit, bool with_probes, double* sums) const {
    const Terms& own = terms[index(visit.slab, visit.group)];
    const Vector<C>* spins = (Vector<C>*)visit.words;
    const Bits* const occupied = occupied_in(visit.slab, visit.group);
    const Tally<C> tally = for_kind<kPlainSix, kUsual>(
        own.H, [&](auto kind) { return count_up<kind()>(own, spins, occupied); });
    add_lanes(sums[0], tally.sums[0]);
    if (!with_probes) return;

    if (!is_full(visit.slab, visit.group)) {
      Vector<C>* const bare = (Vector<C>*)visit.scratch;
      for (int64_t site = 0; site < slabs.sites; ++site) {
        bare[site] = own_or(occupied[site], spins[site], Own::kNoSpin);
      }
      spins = bare;
    }
    Real record[of_slab.columns];
    own.space.measure_probes(route[0], own.weights, slabs.sites, spins, tally, record + 1);
    for (int64_t column = 1; column < of_slab.columns; ++column) {
      add_lanes(sums[column], record[column]);
    }
  }

 private:
  static constexpr Bits kAllLanes = (1 << kLanes) - 1;

  struct Terms {
    Hamiltonian H;
    Own space;
    Parameter weights;

    Terms(const Task& task, Parameters& parameters)
        : H(task, parameters), space(task, parameters), weights(parameters["weights"]) {}
  };

  // What a kind of spin asks of a `Block` for a local update, for one colour of one slab.
  struct Step {
    static constexpr bool kIsWhole = false;
    const Task& task;
    const Own& space;
    const Hamiltonian& H;
    const Route& route;
    const Route::Run run;
    Vector<C>* const spins;
    Draw& draw;
    const Real beta;
    const float cone;
    Int accepted{};

    template <class Rule>
    Rule in_stages(Rule rule) {
      Tally<C> unwanted;
      return sweep_in_stages<Own>(H, route, {&run, &run + 1}, spins, draw, rule, unwanted);
    }
    template <class Rule>
    Rule in_order(Rule rule) {
      return sweep_in_order(H, run.first, run.last + 1, spins, draw, rule);
    }
    template <class Rule>
    Rule one_by_one(Rule rule, bool) { return in_order(rule); }

    Real width(int) const { return all(cone); }
    void count_accepted(int, Int moves) { accepted += moves; }
  };

  const Slabs& slabs;
  Task of_slab;  // as if a slab were the lattice
  Array<Table> tables;
  Array<Plane> planes;  // of the tables that do not repeat
  Array<float> shared;  // the others, for one slab
  Array<int32_t> own_rows;
  Array<Terms> terms;
  Array<Route> route;
  Array<Bits> occupied;
  Array<int32_t> gapped;  // sites that some lane does not occupy
  Array<int64_t> gapped_starts;  // by slab, group and colour

  int64_t index(int64_t slab, int group) const { return slab * kGroups + group; }
  Bits* occupied_in(int64_t slab, int group) const {
    return &occupied[index(slab, group) * slabs.sites];
  }

  bool is_full(int64_t slab, int group) const {
    const int64_t first = index(slab, group) * slabs.colours;
    return gapped_starts[first] == gapped_starts[first + slabs.colours];
  }

  static INLINE Real own_or(Bits lanes, Real own, Real other) {
    return (Real)pick(lanes, (Int)own, (Int)other);
  }
  static INLINE Vector<C> own_or(Bits lanes, Vector<C> own, const Vector<C>& other) {
    EACH(c) own[c] = own_or(lanes, own[c], other[c]);
    return own;
  }
  static INLINE Vector<C> own_or(Bits lanes, Vector<C> own, float other) {
    EACH(c) own[c] = own_or(lanes, own[c], all(other));
    return own;
  }

  void find_occupied(const Task& task) {
    occupied.reserve(slabs.count * kGroups * slabs.sites);
    gapped.reserve(slabs.count * kGroups * slabs.sites);
    gapped_starts.reserve(slabs.count * kGroups * slabs.colours + 1);
    gapped_starts.add(0);
    const Array<Word> words(slabs.sites);
    for (int64_t slab = 0; slab < slabs.count; ++slab) {
      for (int group = 0; group < kGroups; ++group) {
        deal_occupied(slabs, slab, Hand<1>::of_group(group), words.begin(), task.occupied);
        Bits* const own = occupied_in(slab, group);
        for (int32_t colour = 0, site = 0; colour < slabs.colours; ++colour) {
          for (; site < slabs.cut.colour_starts[colour + 1]; ++site) {
            own[site] = unequal((Int)words[site], Int{});
            if (own[site] != kAllLanes) gapped.add(site);
          }
          gapped_starts.add(gapped.size());
        }
      }
    }
  }

  void lay_out(const Task& task, const Model& model) {
    int64_t room = 0;
    for (const Values& values : model.tables) room += values.repeats * slabs.sites * values.width;
    float* free = shared.reserve(room);
    own_rows.reserve(slabs.sites * slabs.degree);
    while (own_rows.size() < slabs.sites * slabs.degree) own_rows.add(int32_t(own_rows.size()));

    for (int64_t i = 0; i < task.table_count; ++i) {
      Table& table = tables.add(task.tables[i]);
      const Values* const values = model[table.name];
      if (!values) continue;
      table = {table.name, values->begin(), nullptr, 0, table.width, 1, values->nonzero};
      if (!values->repeats) {
        table.rows = own_rows.begin();
        planes.add(slabs, values->width, false);
        continue;
      }
      table.values = free;
      table.uniform = true;
      values->in_a_slab(slabs, [&](int64_t site, int64_t column, float value) {
        free[site * values->width + column] = value;
        table.uniform &= value == *values->begin();
      });
      free += slabs.sites * values->width;
    }
    for (int64_t slab = 0; slab < slabs.count; ++slab) {
      for (int group = 0; group < kGroups; ++group) add_terms(slab, group);
    }
  }

  void add_terms(int64_t slab, int group) {
    const Plane* plane = planes.begin();
    for (Table& table : tables) {
      if (!table.rows) continue;
      Word* const words = plane->at(slab, group);
      deal(slabs, slab, Hand<1>::of_group(group), plane++->width, words, table.values);
      table.by_lane = words;
    }
    Parameters parameters(of_slab, Int{});
    terms.add(of_slab, parameters);
  }

  // Each bond counts at the site from which its link leads.
  template <Simplicity Kind>
  static Tally<C> count_up(const Terms& terms, const Vector<C>* spins, const Bits* occupied) {
    const Hamiltonian H = terms.H.template specialised<Kind>();
    Tally<C> tally;
    for (int64_t start = 0; start < H.sites; start += kShortRun) {
      Real energy{};
      Vector<C> total{};
      for (int64_t site = start; site < least(start + kShortRun, H.sites); ++site) {
        const auto near = surroundings(H, spins, site, H.lower[site]);
        energy = own_or(occupied[site], terms.space.with_energy(energy, near, spins[site]), energy);
        EACH(c) total[c] = own_or(occupied[site], total[c] + spins[site][c], total[c]);
      }
      tally.add(energy, total);
    }
    return tally;
  }
};

}  // namespace
