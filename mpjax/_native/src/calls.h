// What the files that answer XLA's calls have in common.
#pragma once

#include <cstring>

#include "xla/ffi/api/ffi.h"

#define EXPORT extern "C" __attribute__((visibility("default")))

EXPORT int mpjax_supports(int lanes);

namespace mpjax {

namespace ffi = xla::ffi;
using Floats = ffi::Buffer<ffi::F32>;
using Ints = ffi::Buffer<ffi::S32>;
using Words = ffi::Buffer<ffi::U32>;

template <class Buffer>
auto* in_place(const Buffer& input, ffi::Result<Buffer>& output) {
  if (input.typed_data() != output->typed_data()) {
    std::memcpy(output->typed_data(), input.typed_data(), input.size_bytes());
  }
  return output->typed_data();
}

}  // namespace mpjax
