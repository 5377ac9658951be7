cmake_minimum_required(VERSION 3.18)
project(mpjax_kernels LANGUAGES CXX)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

find_package(Threads REQUIRED)
find_package(Python REQUIRED COMPONENTS Interpreter)
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c
          "import importlib.util as u; print(u.find_spec('jaxlib').submodule_search_locations[0])"
  OUTPUT_VARIABLE JAXLIB OUTPUT_STRIP_TRAILING_WHITESPACE)

add_library(kernels MODULE src/handler.cc src/around_sweeps.cc src/system.cc)
set_target_properties(kernels PROPERTIES PREFIX "lib" SUFFIX ".so")
target_include_directories(kernels SYSTEM PRIVATE "${JAXLIB}/include")
target_link_libraries(kernels PRIVATE Threads::Threads)

file(GLOB SPACES CONFIGURE_DEPENDS src/spaces/*.cc)

function(add_instruction_set name)
  add_library(${name} OBJECT ${SPACES} src/dynamics/dynamics.cc src/packing.cc src/drawing.cc)
  target_compile_definitions(${name} PRIVATE INSTRUCTION_SET=${name})
  target_compile_options(${name} PRIVATE -ffp-contract=off -Wall -Wno-psabi -Wno-ignored-attributes ${ARGN})
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    # Interleaves an update's long chains of dependent operations.
    target_compile_options(${name} PRIVATE -fschedule-insns -fsched-pressure)
  endif()
  target_link_libraries(kernels PRIVATE ${name})
endfunction()

if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_instruction_set(avx512 -O3 -mavx512f -mavx512dq -mavx512bw -mavx512vl -mfma)
  add_instruction_set(avx2 -O3 -mavx2 -mfma)
  add_instruction_set(baseline -O1)  # few processors need it, and it compiles three times as fast
else()
  add_instruction_set(baseline -O3)
endif()

install(TARGETS kernels LIBRARY DESTINATION mpjax/_native)
