# One source, a library per instruction set. Separate libraries keep the linker from merging an
# AVX-512 copy of an inline function into code that runs on older processors.
cmake_minimum_required(VERSION 3.18)
project(rcpsp_kernel LANGUAGES CXX)

include(CheckCXXCompilerFlag)
find_package(Threads REQUIRED)
find_package(Python REQUIRED COMPONENTS Interpreter)
execute_process(
  COMMAND "${Python_EXECUTABLE}" -c "import jaxlib; print(jaxlib.__path__[0])"
  OUTPUT_VARIABLE JAXLIB OUTPUT_STRIP_TRAILING_WHITESPACE)

function(add_kernel name)
  add_library(${name} MODULE kernel/handlers.cc)
  target_compile_features(${name} PRIVATE cxx_std_17)
  target_compile_options(${name} PRIVATE -O3 ${ARGN})
  target_include_directories(${name} SYSTEM PRIVATE "${JAXLIB}/include")
  target_link_libraries(${name} PRIVATE Threads::Threads)
  # The "lib" prefix and the dash keep Python from taking the file for an extension module.
  set_target_properties(${name} PROPERTIES OUTPUT_NAME kernel-${name} PREFIX lib SUFFIX .so
    CXX_VISIBILITY_PRESET hidden VISIBILITY_INLINES_HIDDEN ON)
  # Otherwise GCC shares thread-local state between the libraries of one process.
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    target_compile_options(${name} PRIVATE -fno-gnu-unique)
  endif()
  install(TARGETS ${name} DESTINATION rcpsp_jax/_backends/native)
endfunction()

add_kernel(portable)

set(AVX2 -mavx2 -mbmi -mbmi2 -mtune=skylake)
check_cxx_compiler_flag(-mavx512bw HAS_AVX512)
if(HAS_AVX512 AND CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64|amd64")
  # GCC would move the lanes' scalar arithmetic into vector registers, which is slower.
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    list(APPEND AVX2 -mno-stv)
  endif()
  add_kernel(avx2 ${AVX2})
  add_kernel(avx512 ${AVX2} -mavx512f -mavx512bw -mavx512vl -mavx512dq)
endif()
