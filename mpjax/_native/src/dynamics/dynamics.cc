// Spin dynamics. A call makes `interval` steps, with the random numbers of `first_sweep`.
#include "in_blocks.h"
#include "in_domains.h"

void mpjax::INSTRUCTION_SET::advance_dynamics(const Task& task) {
  const Course course(task);
  task.cut_count ? move_in_domains(task, course) : move_blocks(task, course);
}
