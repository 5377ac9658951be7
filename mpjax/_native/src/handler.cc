// XLA's call for sweeps, spread over threads, and what this processor can run.
#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstring>
#include <new>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "calls.h"
#include "task.h"

namespace mpjax {
namespace {

using Kernel = void (*)(const Task&);

bool supports(int64_t lanes) {
#if defined(__x86_64__)
  if (lanes == 16) {
    return __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
           __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
  }
  if (lanes == 8) return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#endif
  return lanes == 4;
}

#if defined(__x86_64__)
#define WITH_LANES(name) (lanes == 16 ? avx512::name : lanes == 8 ? avx2::name : baseline::name)
#else
#define WITH_LANES(name) baseline::name
#endif

Kernel kernel_for(std::string_view space, int64_t lanes) {
#define IF_NAMED(name) if (space == #name) return WITH_LANES(advance_##name);
  EACH_SPACE(IF_NAMED)
  return nullptr;
}

// Sets `gaps` and `one_magnitude`, for values shaped (models, rows, width).
void find_pattern(Table& table, int64_t rows) {
  const int64_t models = table.models;
  table.one_magnitude = true;
  for (int64_t column = 0; column < table.width; ++column) {
    auto size = [&](int64_t model, int64_t row) {
      return std::fabs(table.values[(model * rows + row) * table.width + column]);
    };
    for (int64_t row = 0, first = -1; row < rows; ++row) {
      int64_t model = 0;
      while (model < models && size(model, row) == 0) ++model;
      table.gaps |= model == models;
      if (model == models) continue;
      if (first < 0) first = row;
      for (model = 0; model < models; ++model) {
        if (size(model, row) != size(model, first)) return (void)(table.one_magnitude = false);
      }
    }
  }
}

// `arrays` holds each table's values, followed by its rows if `rows` says that it has them.
std::vector<Table> read_tables(const char* names, ffi::Span<const int64_t> widths,
                               ffi::Span<const int64_t> rows, ffi::RemainingArgs arrays,
                               bool ising) {
  std::vector<Table> tables(widths.size());
  for (size_t i = 0, array = 0; i < tables.size(); ++i, names += std::strlen(names) + 1) {
    const Floats values = *arrays.get<Floats>(array++);
    const int64_t size = values.element_count();
    Table& table = tables[i] = {names, values.typed_data(), nullptr, rows[i], widths[i], 1};
    if (rows[i]) table.models = values.dimensions()[0];
    if (rows[i]) table.rows = arrays.get<Ints>(array++)->typed_data();
    table.uniform = std::memcmp(table.values + 1, table.values, (size - 1) * sizeof(float)) == 0;
    table.nonzero = std::any_of(table.values, table.values + (table.uniform ? 1 : size),
                                [](float x) { return x != 0; });
    table.one_magnitude = table.uniform;
    if (ising && !table.uniform) find_pattern(table, size / table.models / table.width);
  }
  return tables;
}

ffi::Error advance(Floats spins, Floats accepted, Ints places, Ints swaps,
                   ffi::Buffer<ffi::U32> keys, Floats beta, Ints model_index, Floats widths,
                   Ints control, Ints program, Ints neighbours, Ints lower, Ints to_user,
                   ffi::RemainingArgs arrays, std::string_view table_names,
                   ffi::Span<const int64_t> table_widths, ffi::Span<const int64_t> table_rows,
                   std::string_view space, int64_t dimension, float flip_offered,
                   int64_t streams, int64_t ladder,
                   ffi::Result<Floats> new_spins, ffi::Result<Floats> new_accepted,
                   ffi::Result<Ints> new_places, ffi::Result<Ints> new_swaps,
                   ffi::Result<Floats> records, ffi::Result<ffi::AnyBuffer> states) {
  const auto shape = spins.dimensions();
  if (!supports(shape[3])) return ffi::Error::InvalidArgument("there are no vectors of that width");
  const Kernel kernel = kernel_for(space, shape[3]);
  if (!kernel) return ffi::Error::InvalidArgument("there is no kernel for that kind of spin");

  Task task{};
  task.blocks = std::min<int64_t>(control.typed_data()[0], shape[0]);
  task.sites = shape[1];
  task.components = shape[2];
  task.degree = neighbours.dimensions()[1];
  task.columns = records->dimensions()[2];
  task.probes = (task.columns - 1) / dimension;
  task.parts = program.dimensions()[0];
  task.capacity = records->dimensions()[1];
  task.threads = control.typed_data()[5];
  task.streams = streams;
  task.ladder = ladder;
  task.first_sweep = control.typed_data()[1];
  task.steps = control.typed_data()[2];
  task.interval = control.typed_data()[3];
  task.count_swaps_from = control.typed_data()[4];
  task.flip_offered = flip_offered;
  if (task.steps > task.capacity) return ffi::Error::InvalidArgument("too many steps to record");

  std::string names(table_names);
  std::replace(names.begin(), names.end(), ' ', '\0');
  const bool ising = space == "ising";
  const auto tables = read_tables(names.c_str(), table_widths, table_rows, arrays, ising);
  task.tables = tables.data();
  task.table_count = tables.size();
  task.program = reinterpret_cast<const Part*>(program.typed_data());
  task.neighbours = neighbours.typed_data();
  task.lower = lower.typed_data();
  task.to_user = to_user.typed_data();

  task.keys = keys.typed_data();
  task.model_index = model_index.typed_data();
  task.spins = in_place(spins, new_spins);
  task.places = in_place(places, new_places);
  task.beta = beta.typed_data();
  task.widths = widths.typed_data();
  task.accepted = in_place(accepted, new_accepted);
  task.swaps = in_place(swaps, new_swaps);
  task.records = records->typed_data();
  task.states = states->element_count() ? states->untyped_data() : nullptr;
  try {
    if (task.blocks) kernel(task);
  } catch (const std::bad_alloc&) {
    return {ffi::ErrorCode::kResourceExhausted, "mpjax ran out of memory"};
  }
  return ffi::Error::Success();
}

XLA_FFI_DEFINE_HANDLER(
    handler, advance,
    ffi::Ffi::Bind()
        .Arg<Floats>().Arg<Floats>().Arg<Ints>().Arg<Ints>().Arg<ffi::Buffer<ffi::U32>>()
        .Arg<Floats>().Arg<Ints>().Arg<Floats>().Arg<Ints>().Arg<Ints>()
        .Arg<Ints>().Arg<Ints>().Arg<Ints>().RemainingArgs()
        .Attr<std::string_view>("table_names")
        .Attr<ffi::Span<const int64_t>>("table_widths").Attr<ffi::Span<const int64_t>>("table_rows")
        .Attr<std::string_view>("space").Attr<int64_t>("dimension").Attr<float>("flip_offered")
        .Attr<int64_t>("streams").Attr<int64_t>("ladder")
        .Ret<Floats>().Ret<Floats>().Ret<Ints>().Ret<Ints>().Ret<Floats>().Ret<ffi::AnyBuffer>());

}  // namespace

// Threads of our own, since waiting for XLA's pool from inside that pool can deadlock.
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
  std::vector<std::thread> helpers;
  try {
    for (int64_t i = 1; i < std::min(threads, count); ++i) helpers.emplace_back(work);
  } catch (const std::exception&) {
    // The system allows no more threads, so those that started share the work.
  }
  work();
  for (std::thread& helper : helpers) helper.join();
  if (failed) throw std::bad_alloc();
}

}  // namespace mpjax

EXPORT XLA_FFI_Error* mpjax_advance(XLA_FFI_CallFrame* frame) { return mpjax::handler(frame); }

EXPORT int mpjax_supports(int lanes) { return mpjax::supports(lanes); }

// Raised with `INTERFACE` in binding.py whenever the call changes, to catch a stale build.
EXPORT int mpjax_interface() { return 10; }
