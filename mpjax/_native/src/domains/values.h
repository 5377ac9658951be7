// One model's parameters, in the user's order of the sites.
#pragma once

#include "slabs.h"

namespace {

// One table, with `width` numbers for each place. Only what this model holds may decide how it is
// read, or its samples would depend on the other models of its batch.
class Values {
 public:
  const char* const name;
  const int64_t width;
  bool repeats, nonzero = false;  // the first says that all cells are alike

  Values(const Table& table, int64_t model, int64_t atoms, int64_t places)
      : name(table.name), width(table.slots * table.width), of_cell(atoms * width),
        of_all(places * width), size(table.entries * table.width), numbers(table.values) {
    if (table.rows) {
      float* const chosen = own.reserve(size);
      const float* const of_model = table.values + model * table.count * table.width;
      for (int64_t k = 0, step = table.width; k < step; ++k) {
        for (int64_t entry = 0; entry < table.entries; ++entry) {
          chosen[entry * step + k] = of_model[table.rows[entry] * step + k];
        }
      }
      numbers = chosen;
    }
    repeats = std::memcmp(numbers + of_cell, numbers, (size - of_cell) * sizeof(float)) == 0;
    for (int64_t i = 0; !nonzero && i < distinct(); ++i) nonzero = numbers[i] != 0;
  }

  // Of one cell if it repeats, and otherwise of all.
  const float* begin() const { return numbers; }
  int64_t distinct() const { return repeats ? of_cell : of_all; }

  const float* of_all_places() {
    if (size == of_all) return numbers;
    const bool is_new = !repeated.begin();
    float* const all = repeated.reserve(of_all);
    for (int64_t i = 0; is_new && i < of_all; ++i) all[i] = i < size ? numbers[i] : all[i - size];
    return all;
  }

  // Where it repeats, calls `use(site, column, value)` for all sites of a slab.
  template <class Use>
  void in_a_slab(const Slabs& slabs, Use use) const {
    for (int64_t i = 0; i < slabs.sites; ++i) {
      const float* const of_atom = numbers + i % slabs.atoms * width;
      for (int64_t k = 0; k < width; ++k) use(slabs.cut.numbers[i], k, of_atom[k]);
    }
  }

  // What the numbers in every `step`-th place from `first` on have in common.
  struct Pattern {
    float magnitude = 0;
    bool one_magnitude = true, gaps = false, negative = false;
  };
  Pattern pattern(int64_t first = 0, int64_t step = 1) const {
    uint32_t largest = 0, smallest = ~0u, signs = 0, gaps = 0;  // floats order as their bits do
    for (int64_t i = first, stop = distinct(); i < stop; i += step) {
      uint32_t bits;
      std::memcpy(&bits, numbers + i, sizeof bits);
      const uint32_t absolute = bits & ~kSignBit;
      largest = absolute > largest ? absolute : largest;
      smallest = absolute - 1 < smallest ? absolute - 1 : smallest;  // which passes over zero
      signs |= bits, gaps |= absolute == 0;
    }
    Pattern found{0, largest - 1 == smallest, gaps > 0, signs >= kSignBit};
    std::memcpy(&found.magnitude, &largest, sizeof largest);
    return found;
  }

 private:
  const int64_t of_cell, of_all, size;
  const float* numbers;
  Array<float> own, repeated;
};

// All tables of a model that lie on sites or bonds.
class Model {
 public:
  Model(const Task& task, int64_t number) : tables(task.table_count) {
    for (const Table* table = task.tables; table < task.tables + task.table_count; ++table) {
      if (table->slots) tables.add(*table, number, task.cuts[0].atoms[0], task.sites);
    }
  }

  // Null if there is none of that name.
  Values* operator[](const char* name) const {
    for (Values& table : tables) {
      if (std::strcmp(table.name, name) == 0) return &table;
    }
    return nullptr;
  }

  Array<Values> tables;
};

}  // namespace
