// XLA's calls for the work around users' sweeps: packing spins, and drawing random numbers.
#include "calls.h"
#include "drawing.h"
#include "packing.h"
#include "task.h"

namespace mpjax {
namespace {

// With the widest instructions whose lanes divide the job's.
template <class Job>
void run(const Job& job) {
#if defined(__x86_64__)
  if (job.lanes % 16 == 0 && mpjax_supports(16)) return avx512::run(job);
  if (job.lanes % 8 == 0 && mpjax_supports(8)) return avx2::run(job);
#endif
  baseline::run(job);
}

Packing packing_of(bool to_block, const Floats& by_path, const Ints& places) {
  const auto shape = by_path.dimensions();
  return {to_block, shape[0], shape[1], shape[2], by_path.typed_data(), places.typed_data()};
}

// From (paths, sites, components) to (blocks, sites, components, lanes), or back.
ffi::Error repack(Floats given, Ints places, int64_t threads, ffi::Result<Floats> made) {
  const bool to_blocks = given.dimensions().size() == 3;
  const Floats &by_path = to_blocks ? given : *made, &blocks = to_blocks ? *made : given;
  auto one = [&](int64_t block) {
    Packing packing = packing_of(to_blocks, by_path, places);
    packing.lanes = blocks.dimensions()[3];
    packing.first = block * packing.lanes;
    packing.stride = packing.components * packing.lanes;
    float* own = blocks.typed_data() + block * packing.sites * packing.stride;
    for (int c = 0; c < packing.components; ++c) packing.of_component[c] = own + c * packing.lanes;
    run(packing);
  };
  auto job = [](void* context, int64_t block) { (*(decltype(one)*)context)(block); };
  in_parallel(blocks.dimensions()[0], threads, job, &one);
  return ffi::Error::Success();
}

// For a block that has an array of (sites, lanes) for each component.
template <class ArrayOf>
ffi::Error repack_components(Packing packing, const Ints& block, ArrayOf array_of) {
  packing.lanes = packing.stride = array_of(0).dimensions()[1];
  packing.first = *block.typed_data() * packing.lanes;
  for (int c = 0; c < packing.components; ++c) packing.of_component[c] = array_of(c).typed_data();
  run(packing);
  return ffi::Error::Success();
}

ffi::Error take_block(Floats spins, Ints places, Ints block, ffi::RemainingRets made) {
  auto array_of = [&](int c) { return *made.get<Floats>(c).value(); };
  return repack_components(packing_of(true, spins, places), block, array_of);
}

ffi::Error put_block(Floats spins, Ints places, Ints block, ffi::RemainingArgs given,
                     ffi::Result<Floats> made) {
  in_place(spins, made);
  auto array_of = [&](int c) { return given.get<Floats>(c).value(); };
  return repack_components(packing_of(false, *made, places), block, array_of);
}

ffi::Error draw(Words a, Words b, Words counters, uint32_t stream, bool second,
                ffi::Result<Words> made) {
  const auto shape = made->dimensions();
  run(Drawing{shape[0], shape[1], a.typed_data(), b.typed_data(), stream, counters.typed_data(),
              second, made->typed_data()});
  return ffi::Error::Success();
}

XLA_FFI_DEFINE_HANDLER(drawer, draw,
                       ffi::Ffi::Bind().Arg<Words>().Arg<Words>().Arg<Words>()
                           .Attr<uint32_t>("stream").Attr<bool>("second").Ret<Words>());
XLA_FFI_DEFINE_HANDLER(
    repacker, repack,
    ffi::Ffi::Bind().Arg<Floats>().Arg<Ints>().Attr<int64_t>("threads").Ret<Floats>());
XLA_FFI_DEFINE_HANDLER(
    taker, take_block, ffi::Ffi::Bind().Arg<Floats>().Arg<Ints>().Arg<Ints>().RemainingRets());
XLA_FFI_DEFINE_HANDLER(
    putter, put_block,
    ffi::Ffi::Bind().Arg<Floats>().Arg<Ints>().Arg<Ints>().RemainingArgs().Ret<Floats>());

}  // namespace
}  // namespace mpjax

EXPORT XLA_FFI_Error* mpjax_repack(XLA_FFI_CallFrame* frame) { return mpjax::repacker(frame); }

EXPORT XLA_FFI_Error* mpjax_take_block(XLA_FFI_CallFrame* frame) { return mpjax::taker(frame); }

EXPORT XLA_FFI_Error* mpjax_put_block(XLA_FFI_CallFrame* frame) { return mpjax::putter(frame); }

EXPORT XLA_FFI_Error* mpjax_draw(XLA_FFI_CallFrame* frame) { return mpjax::drawer(frame); }
