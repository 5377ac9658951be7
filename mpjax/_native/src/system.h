// Threads and memory. This is compiled once, and not for each instruction set.
#pragma once

#include <cstdint>

namespace mpjax {

// Calls `job(context, i)` for each i below `count`. Throws std::bad_alloc if a job does.
void in_parallel(int64_t count, int64_t threads, void (*job)(void*, int64_t), void* context);

struct Member {
  int64_t number, crew;  // the second is how many there are
};

// Calls `job` on up to `threads` threads, which run at once and so may wait for each other.
// The job must not throw.
void as_crew(int64_t threads, void (*job)(void*, Member), void* context);

// For a thread that has looked so many times in vain for the work of another.
void pause(int tries);

double seconds();  // since some fixed moment

void prefer_large_pages(void* start, int64_t bytes);

}  // namespace mpjax
