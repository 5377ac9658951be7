#include "system.h"

#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <new>
#include <thread>
#include <vector>

namespace mpjax {

// Threads of our own, since waiting for XLA's pool from inside that pool can deadlock.
void as_crew(int64_t threads, void (*job)(void*, Member), void* context) {
  std::atomic<int64_t> crew{0};
  auto help = [&](int64_t number) {
    for (int tries = 0; !crew; ++tries) pause(tries);
    job(context, {number, crew});
  };
  std::vector<std::thread> helpers;
  try {
    for (int64_t number = 1; number < threads; ++number) helpers.emplace_back(help, number);
  } catch (const std::exception&) {
    // The system allows no more threads, so those that started share the work.
  }
  crew = helpers.size() + 1;
  job(context, {0, crew});
  for (std::thread& helper : helpers) helper.join();
}

void in_parallel(int64_t count, int64_t threads, void (*job)(void*, int64_t), void* context) {
  std::atomic<int64_t> next{0};
  std::atomic<bool> failed{false};
  auto work = [&] {
    try {
      for (int64_t i; !failed && (i = next++) < count;) job(context, i);
    } catch (const std::bad_alloc&) {
      failed = true;
    }
  };
  as_crew(std::min(threads, count), [](void* own, Member) { (*(decltype(work)*)own)(); }, &work);
  if (failed) throw std::bad_alloc();
}

// After a few microseconds it gives up its core, which the other thread may be waiting for.
void pause(int tries) {
  constexpr int kBusyTries = 200;
  if (tries >= kBusyTries) return std::this_thread::yield();
#if defined(__x86_64__)
  __builtin_ia32_pause();
#endif
}

// They are much quicker to get from the system, and to find again.
void prefer_large_pages(void* start, int64_t bytes) {
#if defined(MADV_HUGEPAGE)
  constexpr uintptr_t kPage = 1 << 21;
  const uintptr_t first = (uintptr_t(start) + kPage - 1) / kPage * kPage;
  const uintptr_t stop = (uintptr_t(start) + bytes) / kPage * kPage;
  if (first < stop) madvise((void*)first, stop - first, MADV_HUGEPAGE);
#endif
}

}  // namespace mpjax
