// The entry points: XLA's call, spread over threads, and what this processor can run.
#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstring>
#include <memory>
#include <new>
#include <string>
#include <string_view>
#include <system_error>
#include <thread>
#include <vector>

#include "task.h"
#include "xla/ffi/api/ffi.h"

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace mpjax {
namespace {

namespace ffi = xla::ffi;
using Floats = ffi::Buffer<ffi::F32>;
using Ints = ffi::Buffer<ffi::S32>;
using Kernel = void (*)(const Task&, int64_t, char*);

Kernel kernel_for(int64_t lanes) {
#if defined(__x86_64__)
  if (lanes == 16 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl")) {
    return avx512::advance;
  }
  if (lanes == 8 && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    return avx2::advance;
  }
#endif
  return lanes == 4 ? baseline::advance : nullptr;
}

template <class Test>
bool any(const Floats& values, Test test) {
  return std::any_of(values.typed_data(), values.typed_data() + values.element_count(), test);
}

float* in_place(const Floats& input, ffi::Result<Floats>& output) {
  if (input.typed_data() != output->typed_data()) {
    std::memcpy(output->typed_data(), input.typed_data(), input.size_bytes());
  }
  return output->typed_data();
}

// Threads of our own, since waiting for XLA's pool from inside that pool can deadlock.
ffi::Error run(Kernel kernel, const Task& task, int64_t blocks, int lanes, int64_t threads) {
  std::atomic<int64_t> next{0};
  auto work = [&] {
    size_t size = scratch_size(task, lanes);
    std::unique_ptr<char[]> memory(new (std::nothrow) char[size]);
    if (!memory) return;
    void* scratch = memory.get();
    std::align(64, 1, scratch, size);
    for (int64_t block; (block = next++) < blocks;) kernel(task, block, static_cast<char*>(scratch));
  };
  std::vector<std::thread> helpers;
  try {
    for (int64_t i = 1; i < std::min(threads, blocks); ++i) helpers.emplace_back(work);
  } catch (const std::system_error&) {
    // The system allows no more threads, so those that started share the work.
  }
  work();
  for (std::thread& helper : helpers) helper.join();
  if (next < blocks) return {ffi::ErrorCode::kResourceExhausted, "mpjax ran out of memory"};
  return ffi::Error::Success();
}

// `arrays` holds each table's values, followed by its rows if `rows` says that it has them.
std::vector<Table> read_tables(const char* names, ffi::Span<const int64_t> widths,
                               ffi::Span<const int64_t> rows, ffi::RemainingArgs arrays, bool ising) {
  std::vector<Table> tables(widths.size());
  for (size_t i = 0, array = 0; i < tables.size(); ++i, names += std::strlen(names) + 1) {
    const Floats values = *arrays.get<Floats>(array++);
    Table& table = tables[i] = {names, values.typed_data(), nullptr, rows[i], widths[i]};
    if (rows[i]) table.rows = arrays.get<Ints>(array++)->typed_data();
    table.nonzero = any(values, [](float x) { return x != 0; });
    if (ising && table.nonzero) {
      const float first = std::fabs(table.values[0]);
      table.one_magnitude = !any(values, [first](float x) { return std::fabs(x) != first; });
      table.any_negative = any(values, [](float x) { return x < 0; });
    }
  }
  return tables;
}

ffi::Error advance(Floats spins, Floats accepted, ffi::Buffer<ffi::U32> keys, Floats beta,
                   Ints model_index, Floats widths, Ints control, Ints program, Ints neighbours,
                   Ints lower, ffi::RemainingArgs arrays, std::string_view table_names,
                   ffi::Span<const int64_t> table_widths, ffi::Span<const int64_t> table_rows,
                   float flip_offered, int64_t threads, ffi::Result<Floats> new_spins,
                   ffi::Result<Floats> new_accepted, ffi::Result<Floats> records) {
  const auto shape = spins.dimensions();
  const int64_t blocks = std::min<int64_t>(control.typed_data()[0], shape[0]), lanes = shape[3];
  const Kernel kernel = kernel_for(lanes);
  if (!kernel) return ffi::Error::InvalidArgument("this processor has no vectors of that width");

  Task task{};
  task.sites = shape[1];
  task.components = shape[2];
  task.degree = neighbours.dimensions()[1];
  task.probes = (records->dimensions()[2] - 1) / task.components;
  task.parts = program.dimensions()[0];
  task.capacity = records->dimensions()[1];
  task.first_sweep = control.typed_data()[1];
  task.steps = control.typed_data()[2];
  task.interval = control.typed_data()[3];
  task.flip_offered = flip_offered;
  if (task.steps > task.capacity) return ffi::Error::InvalidArgument("too many steps to record");

  std::string names(table_names);
  std::replace(names.begin(), names.end(), ' ', '\0');
  const auto tables = read_tables(names.c_str(), table_widths, table_rows, arrays, shape[2] == 1);
  task.tables = tables.data();
  task.table_count = tables.size();
  task.program = reinterpret_cast<const Part*>(program.typed_data());
  task.neighbours = neighbours.typed_data();
  task.lower = lower.typed_data();

  task.keys = keys.typed_data();
  task.beta = beta.typed_data();
  task.model_index = model_index.typed_data();
  task.widths = widths.typed_data();
  task.spins = in_place(spins, new_spins);
  task.accepted = in_place(accepted, new_accepted);
  task.records = records->typed_data();
  return run(kernel, task, blocks, lanes, threads);
}

XLA_FFI_DEFINE_HANDLER(
    handler, advance,
    ffi::Ffi::Bind()
        .Arg<Floats>().Arg<Floats>().Arg<ffi::Buffer<ffi::U32>>().Arg<Floats>().Arg<Ints>()
        .Arg<Floats>().Arg<Ints>().Arg<Ints>().Arg<Ints>().Arg<Ints>().RemainingArgs()
        .Attr<std::string_view>("table_names")
        .Attr<ffi::Span<const int64_t>>("table_widths").Attr<ffi::Span<const int64_t>>("table_rows")
        .Attr<float>("flip_offered").Attr<int64_t>("threads")
        .Ret<Floats>().Ret<Floats>().Ret<Floats>());

}  // namespace
}  // namespace mpjax

EXPORT XLA_FFI_Error* mpjax_advance(XLA_FFI_CallFrame* frame) { return mpjax::handler(frame); }

EXPORT int mpjax_supports(int lanes) { return mpjax::kernel_for(lanes) != nullptr; }

// Raised with `INTERFACE` in binding.py whenever the call changes, to catch a stale build.
EXPORT int mpjax_interface() { return 3; }
