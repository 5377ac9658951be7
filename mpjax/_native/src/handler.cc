// XLA's call for sweeps, and what this processor can run.
#include <algorithm>
#include <cmath>
#include <cstring>
#include <new>
#include <numeric>
#include <string>
#include <string_view>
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
  EACH_KERNEL(IF_NAMED)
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

// The arrays after the fixed arguments, in turn.
class Arrays {
 public:
  explicit Arrays(ffi::RemainingArgs arrays) : arrays(arrays) {}

  template <class Buffer>
  Buffer next() { return *arrays.get<Buffer>(taken++); }

  Numbers numbers() {
    const Ints array = next<Ints>();
    return {array.typed_data(), int64_t(array.element_count())};
  }

  bool any_left() const { return taken < arrays.size(); }

 private:
  const ffi::RemainingArgs arrays;
  size_t taken = 0;
};

using Sizes = ffi::Span<const int64_t>;

// Each table's values are followed by its rows, if `rows` says that it has them.
std::vector<Table> read_tables(const char* names, Sizes widths, Sizes rows, Sizes slots,
                               Arrays& arrays, bool in_bundles) {
  std::vector<Table> tables(widths.size());
  for (size_t i = 0; i < tables.size(); ++i, names += std::strlen(names) + 1) {
    const Floats values = arrays.next<Floats>();
    const int64_t size = values.element_count();
    Table& table = tables[i] = {names, values.typed_data(), nullptr, rows[i], widths[i], 1};
    table.slots = slots[i], table.entries = size / widths[i];
    if (rows[i]) {
      const Numbers of_entries = arrays.numbers();
      table.models = values.dimensions()[0];
      table.rows = of_entries.values, table.entries = of_entries.size;
    }
    if (table.slots) continue;  // domains look at each model's numbers apart
    table.uniform = std::memcmp(table.values + 1, table.values, (size - 1) * sizeof(float)) == 0;
    table.nonzero = std::any_of(table.values, table.values + (table.uniform ? 1 : size),
                                [](float x) { return x != 0; });
    table.one_magnitude = table.uniform;
    if (in_bundles && !table.uniform) find_pattern(table, size / table.models / table.width);
  }
  return tables;
}

void read_layout(Task& task, Arrays& arrays) {
  const Numbers neighbours = arrays.numbers();
  task.neighbours = neighbours.values;
  task.degree = neighbours.size / task.sites;
  task.lower = arrays.numbers().values;
  task.to_user = arrays.numbers().values;
}

// The arrays of a part that the call does not have are empty.
void read_dipoles(Dipoles& dipoles, Arrays& arrays) {
  const Floats matrix = arrays.next<Floats>(), factor = arrays.next<Floats>();
  const Ints sites = arrays.next<Ints>();
  const Numbers padded = arrays.numbers();
  if (matrix.element_count()) dipoles.matrix = matrix.typed_data();
  if (!factor.element_count()) return;
  dipoles.factor = factor.typed_data();
  dipoles.sites = sites.typed_data();
  dipoles.atoms = sites.dimensions()[3];
  for (int axis = 0; axis < 3; ++axis) {
    dipoles.cells[axis] = sites.dimensions()[axis], dipoles.padded[axis] = padded[axis];
  }
}

void read_ice(Ice& ice, Arrays& arrays) {
  const Ints corners = arrays.next<Ints>(), ends = arrays.next<Ints>();
  if (!corners.element_count()) return;
  ice = {corners.typed_data(), ends.typed_data(), corners.dimensions()[0], corners.dimensions()[1]};
}

// None, unless a few hubs make the table far wider than the other sites need.
std::vector<int32_t> degrees_among_hubs(const Task& task) {
  const int64_t slots = 2 * std::accumulate(task.lower, task.lower + task.sites, int64_t{0});
  std::vector<int32_t> degrees(2 * slots < task.sites * task.degree ? task.sites : 0);
  for (int32_t site = 0; site < int64_t(degrees.size()); ++site) {
    const int32_t* const own = task.neighbours + site * task.degree;
    degrees[site] = std::find(own, own + task.degree, site) - own;
  }
  return degrees;
}

std::vector<Cut> read_cuts(Task& task, Arrays& arrays) {
  const Numbers occupied = arrays.numbers();
  task.occupied = occupied.size ? occupied.values : nullptr;
  std::vector<Cut> cuts;
  while (arrays.any_left()) {
    Numbers fields[sizeof(Cut) / sizeof(Numbers)];
    for (Numbers& field : fields) field = arrays.numbers();
    std::memcpy(&cuts.emplace_back(), fields, sizeof(Cut));
  }
  return cuts;
}

ffi::Error advance(Floats spins, Floats accepted, Ints places, Ints swaps,
                   ffi::Buffer<ffi::U32> keys, Floats beta, Ints model_index, Floats widths,
                   Ints control, Ints program, ffi::RemainingArgs remaining,
                   std::string_view table_names, Sizes table_widths, Sizes table_rows,
                   Sizes table_slots, std::string_view space, int64_t dimension,
                   float flip_offered, int64_t streams, int64_t ladder, int64_t lanes,
                   ffi::Result<Floats> new_spins, ffi::Result<Floats> new_accepted,
                   ffi::Result<Ints> new_places, ffi::Result<Ints> new_swaps,
                   ffi::Result<Floats> records, ffi::Result<ffi::AnyBuffer> states) {
  const auto shape = spins.dimensions();
  if (!supports(lanes)) return ffi::Error::InvalidArgument("there are no vectors of that width");
  const Kernel kernel = kernel_for(space, lanes);
  if (!kernel) return ffi::Error::InvalidArgument("there is no kernel for that kind of spin");

  Task task{};
  task.blocks = std::min<int64_t>(control.typed_data()[0], shape[0]);
  task.sites = shape[1];
  task.components = shape[2];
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
  Arrays arrays(remaining);
  const auto tables =
      read_tables(names.c_str(), table_widths, table_rows, table_slots, arrays, space == "ising");
  task.tables = tables.data();
  task.table_count = tables.size();
  task.program = reinterpret_cast<const Part*>(program.typed_data());
  std::vector<Cut> cuts;
  std::vector<int32_t> degrees;
  if (shape[3] == lanes) {
    read_layout(task, arrays);
    if (arrays.any_left()) read_dipoles(task.dipoles, arrays), read_ice(task.ice, arrays);
    degrees = degrees_among_hubs(task);
  } else {
    cuts = read_cuts(task, arrays);
  }
  task.degrees = degrees.empty() ? nullptr : degrees.data();
  task.cuts = cuts.data();
  task.cut_count = cuts.size();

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
        .RemainingArgs()
        .Attr<std::string_view>("table_names")
        .Attr<Sizes>("table_widths").Attr<Sizes>("table_rows").Attr<Sizes>("table_slots")
        .Attr<std::string_view>("space").Attr<int64_t>("dimension").Attr<float>("flip_offered")
        .Attr<int64_t>("streams").Attr<int64_t>("ladder").Attr<int64_t>("lanes")
        .Ret<Floats>().Ret<Floats>().Ret<Ints>().Ret<Ints>().Ret<Floats>().Ret<ffi::AnyBuffer>());

}  // namespace

}  // namespace mpjax

EXPORT XLA_FFI_Error* mpjax_advance(XLA_FFI_CallFrame* frame) { return mpjax::handler(frame); }

EXPORT int mpjax_supports(int lanes) { return mpjax::supports(lanes); }

// Raised with `INTERFACE` in binding.py whenever the call changes, to catch a stale build.
EXPORT int mpjax_interface() { return 13; }
