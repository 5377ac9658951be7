// Trajectories with one path in each lane.
#pragma once

#include "../teams.h"
#include "precessing.h"

namespace {

// Runs of sites, none of which is a neighbour of another. The tables go colour by colour.
struct Stages {
  Array<int32_t> starts;

  explicit Stages(const Task& task) : starts(task.sites + 1) {
    int32_t start = starts.add(0);
    for (int32_t site = 0; site < task.sites; ++site) {
      const int32_t lower = task.lower[site];
      if (lower && task.neighbours[site * task.degree + lower - 1] >= start) {
        start = starts.add(site);
      }
    }
    starts.add(int32_t(task.sites));
  }

  int64_t count() const { return starts.size() - 1; }
};

class MovingBlock {
 public:
  MovingBlock(Block<Precessing>& block, const Stages& stages) : block(block), stages(stages) {}

  void follow(const Course& course) {
    block.begin_sweep(block.task.first_sweep);
    block.dipoles.present() ? with_dipoles(course) : with_local_terms(block.H, course);
    if (!course.settings.measures) return;
    block.measure(true);
    block.write_record(0);
  }

 private:
  Block<Precessing>& block;
  const Stages& stages;
  Spin* const spins = block.vectors();
  const int64_t sites = block.task.sites;

  void with_local_terms(const Hamiltonian& H, const Course& course) {
    for (int64_t number = 0; number < course.stints(stages.count()); ++number) {
      const Stint stint = course.stint(number, stages.count());
      const int32_t* const bounds = &stages.starts[stint.stage];
      block.space.move({H, block.route, bounds[0], bounds[1], spins, block.draw}, stint,
                       course.settings.corrections);
    }
  }

  // A step is made in the mean of the dipoles' fields at its two ends, which conserves the energy.
  // It is repeated, with the same noise, until that mean has settled.
  void with_dipoles(const Course& course) {
    const Array<Spin> start(sites), before(sites), mean(sites);
    Array<int32_t> rows(sites);
    while (rows.size() < sites) rows.add(int32_t(rows.size()));
    Hamiltonian H = block.H;
    H.field.field = {nullptr, (const Real*)mean.begin(), rows.begin(), sites, 3, 1, true};

    for (int64_t step = 0; step < course.steps; ++step) {
      block.dipoles.for_each_field(block.H, spins, [&](int64_t site, const Spin& field) LAMBDA {
        mean[site] = before[site] = field;
        start[site] = spins[site];
      });
      const Draw draw = block.draw;
      with_local_terms(H, course.only(step));
      for (int left = course.settings.dipolar_corrections; left > 0; --left) {
        block.dipoles.for_each_field(block.H, spins, [&](int64_t site, const Spin& field) LAMBDA {
          mean[site] = all(0.5f) * add(field, all(1.f), before[site]);
        });
        std::memcpy(spins, start.begin(), sites * sizeof(Spin));
        block.draw = draw;
        with_local_terms(H, course.only(step));
      }
    }
  }
};

void move_blocks(const Task& task, const Course& course) {
  const Stages stages(task);
  auto move = [&](int64_t, Array<Block<Precessing>>& blocks, int64_t) {
    MovingBlock(blocks[0], stages).follow(course);
  };
  for_each_team<Precessing>(task, 1, Route(task, true), move);
}

}  // namespace
