#include "system.h"

#include <pthread.h>
#include <sched.h>
#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <new>
#include <thread>
#include <vector>

namespace mpjax {
namespace {

// Linux may leave a new thread on its parent's core for most of a call, while other cores idle. So
// each is sent to another core to begin with, and is then free to move.
#if defined(__linux__)
class Cores {
 public:
  Cores() : last(sched_getcpu()) {
    are_known = last >= 0 && sched_getaffinity(0, sizeof allowed, &allowed) == 0;
  }

  void send_to_the_next(std::thread& thread) {
    if (!are_known) return;
    do last = (last + 1) % CPU_SETSIZE;
    while (!CPU_ISSET(last, &allowed));
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(last, &one);
    pthread_setaffinity_np(thread.native_handle(), sizeof one, &one);
  }

  void set_this_thread_free() const {
    if (are_known) sched_setaffinity(0, sizeof allowed, &allowed);
  }

 private:
  cpu_set_t allowed;
  int last;
  bool are_known;
};
#else
struct Cores {
  void send_to_the_next(std::thread&) {}
  void set_this_thread_free() const {}
};
#endif

}  // namespace

// Threads of our own, since waiting for XLA's pool from inside that pool can deadlock.
void as_crew(int64_t threads, void (*job)(void*, Member), void* context) {
  if (threads <= 1) return job(context, {0, 1});
  Cores cores;
  std::atomic<int64_t> crew{0};
  auto help = [&](int64_t number) {
    for (int tries = 0; !crew; ++tries) pause(tries);
    cores.set_this_thread_free();
    job(context, {number, crew});
  };
  std::vector<std::thread> helpers;
  try {
    for (int64_t number = 1; number < threads; ++number) {
      cores.send_to_the_next(helpers.emplace_back(help, number));
    }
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

double seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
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
