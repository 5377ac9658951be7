// Threads that share the slabs of one path.
#pragma once

#include "../array.h"

namespace {

using mpjax::Member;

// A count that one thread raises and others wait for.
struct alignas(64) Signal {
  int64_t count = 0;

  void set(int64_t value) { __atomic_store_n(&count, value, __ATOMIC_RELEASE); }

  // Returns the seconds that it waited.
  double await(int64_t value) const {
    auto is_there = [&] { return __atomic_load_n(&count, __ATOMIC_ACQUIRE) >= value; };
    if (is_there()) return 0;
    const double began = mpjax::seconds();
    for (int tries = 0; !is_there(); ++tries) mpjax::pause(tries);
    return mpjax::seconds() - began;
  }
};

// Where all members meet, and the last to come does some work for all.
class Meeting {
 public:
  template <class Work>
  void hold(Member member, Work work) {
    const int64_t arrived = __atomic_add_fetch(&arrivals.count, 1, __ATOMIC_ACQ_REL);
    const int64_t number = groups(arrived, member.crew);
    if (arrived % member.crew) return (void)ended.await(number);
    work();
    ended.set(number);
  }

 private:
  Signal arrivals, ended;
};

// Each member's slabs. Cores differ in speed, and change with the load, so the shares follow that.
class Shares {
 public:
  Shares(int64_t slabs, int64_t members) : slabs(slabs), rates(members), of_members(members) {}

  void begin(int64_t members) {
    crew = members;
    for (int64_t i = 0; i < crew; ++i) rates[i] = 1, of_members[i] = {};
    deal();
  }

  int64_t first(Member member) const { return of_members[member.number].first; }
  int64_t stop(Member member) const { return stop_of(member.number); }

  void note(Member member, double busy) { of_members[member.number].busy += busy; }

  // While no member is at work.
  void revise() {
    constexpr double kEnoughSeconds = 0.005;
    double total = 0;
    for (int64_t i = 0; i < crew; ++i) {
      if (of_members[i].busy < kEnoughSeconds) return;
      total += rate_of(i);
    }
    for (int64_t i = 0; i < crew; ++i) {
      rates[i] = (rates[i] + crew * rate_of(i) / total) / 2;
      of_members[i].busy = 0;
    }
    deal();
  }

 private:
  struct alignas(64) Share {
    int64_t first;
    double busy;
  };

  const int64_t slabs;
  int64_t crew = 0;
  Array<double> rates;  // whose mean is 1
  Array<Share> of_members;

  int64_t stop_of(int64_t i) const { return i + 1 < crew ? of_members[i + 1].first : slabs; }
  double rate_of(int64_t i) const {
    return (stop_of(i) - of_members[i].first) / of_members[i].busy;
  }

  // Each keeps at least one, by which its speed is known.
  void deal() {
    double before = 0;
    for (int64_t i = 1; i < crew; ++i) {
      const int64_t wanted = slabs * (before += rates[i - 1]) / crew + 0.5;
      const int64_t earliest = of_members[i - 1].first + 1;
      of_members[i].first = least(wanted < earliest ? earliest : wanted, slabs - (crew - i));
    }
  }
};

}  // namespace
