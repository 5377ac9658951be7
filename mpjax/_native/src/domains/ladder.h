// One path in domains, or a ladder of them that swap, and the crew of threads that advances it.
#pragma once

#include "../tempering.h"
#include "front.h"
#include "rims.h"
#include "values.h"
#include "visit.h"

namespace {

// It serves any ladders of one model, one after the other. `Form` is `InNumbers` or `InBits`.
template <class Form>
class Ladder {
 public:
  Ladder(const Task& task, const Cut& cut, const Model& model, int64_t threads)
      : task(task), slabs{cut}, form(task, slabs, model), crew(crew_for(slabs, threads)),
        shares(slabs.count, crew), paths(task.ladder), rims(1), rounds(count_rounds(task)),
        scratch(crew * slabs.sites * kWidth), energies(task.ladder), logarithms(task.ladder) {
    while (paths.size() < task.ladder) paths.add(slabs, task);
    rims.add(slabs, paths[0].spins.of_group);
    for (int part = 0; part < task.parts; ++part) {
      for (int left = task.program[part].repeats; left > 0; --left) rounds.add(part, left == 1);
    }
  }

  void advance(int64_t first) {
    Array<Heat> heats(task.ladder);
    while (heats.size() < task.ladder) heats.add(form, task.beta[first + heats.size()]);
    Call call{first, heats, Ladders(task, first, task.ladder > 1 ? task.ladder : 0)};
    with_crew(first, call.meeting, [&](Member member) { take_part(call, member); });
  }

  // Takes one path through phases of the caller's own, each of which may move one colour.
  // For each slab `visit(phase, end, move)` may call `move(colour, use)`, as for `on_colour`.
  template <class Visitor>
  void follow(int64_t number, int64_t phases, bool measures, Visitor visit) {
    Path& path = paths[0];
    const Heat unused(form, 0);
    Meeting meeting;
    with_crew(number, meeting, [&](Member member) {
      for (int64_t slab = shares.first(member); slab < shares.stop(member); ++slab) {
        seed(path, slab, task.first_sweep);
      }
      auto in_slab = [&](int64_t slab, int64_t phase, int64_t end) {
        Visit at{slab, 0, nullptr, scratch_of(member)};
        if (phase == phases) return measure(path, at, true);
        visit(phase, end, [&](int colour, auto use) {
          at.colour = colour;
          on_colour(path, at, [&](Draw& draw) { form.on_colour(at, unused, draw, use); });
          if (end >= 0) rims[0].template of_end<kWidth>(path.spins.at(slab), end);
        });
      };
      front_of(member).travel(path.made.begin(), 0, phases + measures, in_slab);
    });
    if (measures) write_record(path, 0);
  }

 private:
  static constexpr int kWidth = Form::kWidth;
  static constexpr uint32_t kSwapStream = 2;
  static constexpr int64_t kMostSweeps = 256;       // in a leg
  static constexpr int64_t kSitesInALeg = 1 << 19;  // for each member
  static constexpr int64_t kSitesWorthAThread = 1024, kSlabsWorthAThread = 2;
  // A pass holds a slab for each of its phases, and those should stay in the last cache.
  static constexpr int64_t kBytesOfAPass = 5 << 20, kFewestPhases = 4, kMostPhases = 16;

  using Heat = typename Form::Heat;  // what follows from a temperature

  struct Path {
    int64_t number = 0;
    Plane spins;
    Array<Draw> draws;        // (slabs, groups)
    Array<Signal> made;       // (slabs)
    Array<double> sums;       // (slabs, columns)
    Array<int64_t> accepted;  // (sweeps of a leg, parts)

    Path(const Slabs& slabs, const Task& task)
        : spins(slabs, kWidth, true), draws(slabs.count * kGroups), made(slabs.count),
          sums(slabs.count * task.columns), accepted(kMostSweeps * task.parts) {
      while (accepted.size() < kMostSweeps * task.parts) accepted.add(0);
      while (made.size() < slabs.count) made.add();
      spins.fill(-1, 0, Form::none());
      spins.fill(slabs.count, 0, Form::none());
    }
  };

  // Over all colours, for one repeat of one part of the update.
  struct Round {
    int part;
    bool is_last;
  };

  struct Call {
    const int64_t first;  // path
    const Array<Heat>& heats;
    Ladders ladders;
    Meeting meeting{};
  };

  // What happens between two meetings.
  struct Leg {
    int64_t step, sweep, sweeps;
    bool measures, records;
  };

  const Task& task;
  const Slabs slabs;
  const Form form;
  const int64_t crew;
  Shares shares;
  Array<Path> paths;
  Array<Rims> rims;
  Array<Round> rounds;
  Array<Word> scratch;
  Array<float> energies, logarithms;

  static int64_t crew_for(const Slabs& slabs, int64_t threads) {
    const int64_t worthwhile =
        least(slabs.count * slabs.sites / kSitesWorthAThread, slabs.count / kSlabsWorthAThread);
    return worthwhile > 1 ? least(threads, worthwhile) : 1;
  }

  static int64_t count_rounds(const Task& task) {
    int64_t count = 0;
    for (int part = 0; part < task.parts; ++part) count += task.program[part].repeats;
    return count;
  }

  int64_t phases_in_a_pass() const {
    const int64_t fitting = kBytesOfAPass / (slabs.stride * kWidth * kGroups * sizeof(Word));
    return fitting < kFewestPhases ? kFewestPhases : least(fitting, kMostPhases);
  }

  // Enough for a whole pass, and for some milliseconds.
  int64_t sweeps_in_a_leg() const {
    const int64_t of_a_sweep = slabs.count * slabs.sites * rounds.size();
    const int64_t worthwhile = groups(kSitesInALeg * crew, of_a_sweep);
    return least(groups(worthwhile, phases_in_a_pass()) * phases_in_a_pass(), kMostSweeps);
  }

  Key key_of(const Path& path, int64_t sweep) const {
    const uint32_t* const words = task.keys + 2 * path.number;
    return threefry(Key{Word{} + words[0], Word{} + words[1]}, 0, sweep);
  }

  float* user_spins(const Path& path) const {
    return task.spins + path.number * task.sites * task.components;
  }

  Word* scratch_of(Member member) const { return &scratch[member.number * slabs.sites * kWidth]; }

  Front front_of(Member member) const {
    return {slabs, shares.first(member), shares.stop(member), phases_in_a_pass()};
  }

  // Each member packs its slabs of the paths from `first` on, does its work, and unpacks them.
  template <class Work>
  void with_crew(int64_t first, Meeting& meeting, Work work) {
    for (int64_t rung = 0; rung < task.ladder; ++rung) {
      paths[rung].number = first + rung;
      for (Signal& made : paths[rung].made) made = {};
    }
    auto job = [&](Member member) {
      meeting.hold(member, [&] { shares.begin(member.crew); });
      for (Path& path : paths) pack(path, member);
      meeting.hold(member, [&] {
        for (Path& path : paths) rims[0].template of_all_ends<kWidth>(path.spins);
      });
      work(member);
      for (Path& path : paths) unpack(path, member);
    };
    mpjax::as_crew(crew, [](void* own, Member member) { (*(decltype(job)*)own)(member); }, &job);
  }

  void take_part(Call& call, Member member) {
    const bool tempers = task.ladder > 1;
    int64_t sweep = task.first_sweep, before = 0;
    for (int64_t step = 0; step < task.steps; ++step) {
      int64_t left = task.interval;
      do {
        const int64_t sweeps = least(left, tempers ? 1 : sweeps_in_a_leg());
        left -= sweeps;
        const Leg leg{step, sweep, sweeps, tempers || left == 0, left == 0};
        before += go(call, leg, member, before);
        call.meeting.hold(member, [&] {
          conclude(call, leg);
          shares.revise();
        });
        sweep += sweeps;
      } while (left > 0);
    }
  }

  // Returns the phases that it made, after `before` others.
  int64_t go(const Call& call, const Leg& leg, Member member, int64_t before) {
    const int64_t phases = leg.sweeps * rounds.size() * slabs.phases + leg.measures;
    Front front = front_of(member);
    const double began = mpjax::seconds();
    for (Path& path : paths) {
      auto visit_slab = [&](int64_t slab, int64_t phase, int64_t end) {
        const Visit visit{slab, 0, nullptr, scratch_of(member)};
        if (leg.measures && phase == phases - 1) return measure(path, visit, leg.records);
        update(call, leg, path, visit, phase, end);
      };
      front.travel(path.made.begin(), before, phases, visit_slab);
    }
    shares.note(member, mpjax::seconds() - began - front.waited);
    return phases;
  }

  void pack(Path& path, Member member) const {
    for (int64_t slab = shares.first(member); slab < shares.stop(member); ++slab) {
      for (int group = 0; group < kGroups; ++group) {
        form.pack(user_spins(path), slab, group, path.spins.at(slab, group));
      }
      path.spins.fill(slab, slabs.sites * kWidth, Form::none());
      rims[0].template of_all_colours<kWidth>(path.spins.at(slab));
    }
  }

  void unpack(const Path& path, Member member) const {
    for (int64_t slab = shares.first(member); slab < shares.stop(member); ++slab) {
      for (int group = 0; group < kGroups; ++group) {
        form.unpack(path.spins.at(slab, group), slab, group, user_spins(path));
      }
    }
  }

  void seed(Path& path, int64_t slab, int64_t sweep) const {
    for (int group = 0; group < kGroups; ++group) {
      const Word numbers = uint32_t(slab * kDomainLanes + group * kLanes) + (Word)lane_numbers();
      path.draws[slab * kGroups + group] = Draw::for_lanes(key_of(path, sweep), numbers);
    }
  }

  // Sets `visit` to each group in turn, and then hands on the spins that `move(draw)` has moved.
  template <class Move>
  void on_colour(Path& path, Visit& visit, Move move) const {
    for (visit.group = 0; visit.group < kGroups; ++visit.group) {
      visit.words = path.spins.at(visit.slab, visit.group);
      move(path.draws[visit.slab * kGroups + visit.group]);
    }
    rims[0].template of_colour<kWidth>(path.spins.at(visit.slab), visit.colour);
  }

  void update(const Call& call, const Leg& leg, Path& path, Visit visit, int64_t phase,
              int64_t end) {
    const int64_t in_round = phase % slabs.phases, round = phase / slabs.phases % rounds.size();
    const int64_t made = phase / slabs.phases / rounds.size(), place = task.places[path.number];
    if (in_round == 0 && round == 0) seed(path, visit.slab, leg.sweep + made);
    visit.part = rounds[round].part, visit.is_last = rounds[round].is_last;
    visit.cone = task.widths[place * task.parts + visit.part];
    Int moves{};
    const mpjax::Numbers starts = slabs.cut.phase_starts;
    for (visit.colour = starts[in_round]; visit.colour < starts[in_round + 1]; ++visit.colour) {
      const Heat& heat = call.heats[place - call.first];
      on_colour(path, visit, [&](Draw& draw) { moves += form.update(visit, heat, draw); });
    }
    if (end >= 0) rims[0].template of_end<kWidth>(path.spins.at(visit.slab), end);
    if (!any_set((Word)moves)) return;
    double count = 0;
    add_lanes(count, moves);
    int64_t* const total = &path.accepted[made * task.parts + visit.part];
    __atomic_add_fetch(total, int64_t(count), __ATOMIC_RELAXED);
  }

  void measure(Path& path, Visit visit, bool with_probes) const {
    double* const sums = &path.sums[visit.slab * task.columns];
    for (int64_t column = 0; column < task.columns; ++column) sums[column] = 0;
    for (visit.group = 0; visit.group < kGroups; ++visit.group) {
      visit.words = path.spins.at(visit.slab, visit.group);
      form.measure(visit, with_probes, sums);
    }
  }

  float total(const Path& path, int64_t column) const {
    double sum = 0;
    for (int64_t slab = 0; slab < slabs.count; ++slab) {
      sum += path.sums[slab * task.columns + column];
    }
    return sum;
  }

  void conclude(Call& call, const Leg& leg) {
    // Sweep by sweep, so that the rounding does not depend on where a run pauses.
    for (Path& path : paths) {
      float* const of_parts = task.accepted + task.places[path.number] * task.parts;
      for (int64_t i = 0; i < leg.sweeps * task.parts; ++i) {
        of_parts[i % task.parts] += path.accepted[i];
        path.accepted[i] = 0;
      }
    }
    if (task.ladder > 1 && leg.sweeps) {
      for (int64_t i = 0; i < task.ladder; ++i) {
        const Word drawn = threefry(key_of(paths[i], leg.sweep), kSwapStream, 0).a;
        energies[i] = total(paths[i], 0), logarithms[i] = kLn2 * log2_uniform(drawn)[0];
      }
      call.ladders.swap(energies.begin(), logarithms.begin(), leg.sweep);
    }
    for (int64_t i = 0; leg.records && i < task.ladder; ++i) write_record(paths[i], leg.step);
  }

  void write_record(const Path& path, int64_t step) const {
    const int64_t row = task.places[path.number] * task.capacity + step;
    for (int64_t column = 0; column < task.columns; ++column) {
      task.records[row * task.columns + column] = total(path, column);
    }
  }
};

}  // namespace
