// The steps of one call, as visits to sets of sites that do not feel each other. Those sets are the
// stages. A step goes through them and back again, which makes it reversible and of second order.
#pragma once

#include "../parameter.h"

namespace {

// One visit to a stage.
struct Stint {
  int64_t stage;
  float duration, field[3], kT;
  bool is_half;       // of a step
  bool renormalises;  // once in a call is enough against rounding

  bool has_field() const { return field[0] != 0 || field[1] != 0 || field[2] != 0; }
};

class Course {
  // In the order of `_settings` in _dynamics/native.py.
  struct Settings {
    float step, corrections, dipolar_corrections, measures, ends_clash;
  };
  struct Conditions {
    float field[3], kT;
  };

  const Conditions* conditions;  // at the middle of each step
  int64_t stride;                // 0 if one row serves all steps
  int64_t first = 0;

 public:
  Settings settings;
  int64_t steps;

  explicit Course(const Task& task) : steps(task.interval) {
    Parameters parameters(task, Int{});
    const Parameter rows = parameters["conditions"];
    conditions = (const Conditions*)rows.shared;
    stride = rows.width > 4;
    std::memcpy(&settings, parameters["settings"].shared, sizeof settings);
  }

  Course only(int64_t step) const {
    Course one = *this;
    one.first = step, one.steps = 1;
    return one;
  }

  // The two visits at each turning point are joined, also between one step and the next.
  int64_t stints(int64_t stages) const {
    return stages > 1 && steps ? steps * (2 * stages - 2) + 1 : steps;
  }

  Stint stint(int64_t number, int64_t stages) const {
    const int64_t in_a_step = stages > 1 ? 2 * stages - 2 : 1;
    const int64_t step = number / in_a_step, place = number % in_a_step;
    const int64_t stage = place < stages ? place : in_a_step - place;
    const bool is_last = stage == stages - 1;
    const bool is_between_steps = !is_last && stage == 0 && step > 0 && step < steps;
    const Conditions& now = conditions[stride * (first + least(step, steps - 1))];
    const Conditions& before = (&now)[-stride * is_between_steps];

    Stint stint{stage};
    stint.is_half = !is_between_steps && !is_last;
    stint.duration = settings.step * (stint.is_half ? 0.5f : 1.f);
    for (int c = 0; c < 3; ++c) stint.field[c] = (before.field[c] + now.field[c]) / 2;
    stint.kT = (before.kT + now.kT) / 2;
    stint.renormalises = step >= steps - 1;
    return stint;
  }
};

}  // namespace
