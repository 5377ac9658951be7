// Working memory. The standard containers would be compiled once for each instruction set, and the
// linker would keep any one of those for all.
#pragma once

#include <cstdint>
#include <new>
#include <type_traits>

#include "system.h"

namespace {

// Room for a fixed number of items, which are added one by one or, if plain, just written.
template <class Item>
class Array {
 public:
  explicit Array(int64_t room = 0) { reserve(room); }
  Array(const Array&) = delete;
  ~Array() {
    for (Item& item : *this) item.~Item();
    ::operator delete(items, kAlignment);
  }

  // Only the first call that asks for any room has an effect.
  Item* reserve(int64_t room) {
    if (items || !room) return items;
    items = (Item*)::operator new(room * sizeof(Item), kAlignment);
    mpjax::prefer_large_pages(items, room * sizeof(Item));
    return items;
  }

  template <class... Arguments>
  Item& add(Arguments&&... arguments) {
    if (!items) __builtin_unreachable();
    if constexpr (std::is_constructible_v<Item, Arguments...>) {
      new (items + count) Item(arguments...);
    } else {
      new (items + count) Item{arguments...};
    }
    return items[count++];
  }

  int64_t size() const { return count; }
  Item* begin() const { return items; }
  Item* end() const { return items + count; }
  Item& operator[](int64_t i) const { return items[i]; }

 private:
  static constexpr std::align_val_t kAlignment{64};
  Item* items = nullptr;
  int64_t count = 0;
};

constexpr int64_t least(int64_t a, int64_t b) { return a < b ? a : b; }
constexpr int64_t groups(int64_t count, int64_t size) { return (count + size - 1) / size; }

}  // namespace
