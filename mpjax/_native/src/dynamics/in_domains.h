// Trajectories of a large crystal, with one domain in each lane.
#pragma once

#include "../domains/advance.h"
#include "precessing.h"

namespace {

// A stage is a colour. But where the ends of the stack hold neighbours of one colour, each of them
// has a turn of its own, so that the way back can take them in reverse.
struct MovingDomains {
  Ladder<InNumbers<Precessing>>& ladder;
  const Cut& cut;
  const Course& course;
  const int64_t turns = course.settings.ends_clash ? cut.ends.size : 1;
  const int64_t stages = turns * (cut.colour_starts.size - 1);

  void advance(int64_t path) const {
    auto visit = [&](int64_t number, int64_t end, auto move_colour) {
      const Stint stint = course.stint(number, stages);
      const int64_t colour = stint.stage / turns;
      // The other slabs join the first stage and the last, which are visited least often.
      const int64_t turn = end >= 0 ? end % turns : colour ? turns - 1 : 0;
      if (turn != stint.stage % turns) return;
      move_colour(colour, [&](const auto& step) {
        const Route::Run run = step.run;
        step.space.move({step.H, step.route, run.first, run.last + 1, step.spins, step.draw}, stint,
                        course.settings.corrections);
      });
    };
    ladder.follow(path, course.stints(stages), course.settings.measures, visit);
  }
};

void move_in_domains(const Task& task, const Course& course) {
  advance_in_domains(task, [&](const Model& model, int64_t threads, auto use) {
    Ladder<InNumbers<Precessing>> ladder(task, task.cuts[0], model, threads);
    const MovingDomains domains{ladder, task.cuts[0], course};
    use(domains);
  });
}

}  // namespace
