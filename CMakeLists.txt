cmake_minimum_required(VERSION 3.25)
project(semistar VERSION 1.0.0 LANGUAGES C CXX
        DESCRIPTION "Variational inequalities and market equilibria by the SCD semismooth* Newton method")

option(SEMISTAR_TESTS "Build the tests, examples and benchmarks" OFF)
option(SEMISTAR_PYTHON "Build the Python extension" OFF)
option(SEMISTAR_BUNDLE "Download the libraries and compile them in, instead of using the system's" OFF)
option(SEMISTAR_WERROR "Make compiler warnings errors" OFF)
option(SEMISTAR_FUZZ "Build the fuzzer of the table reader, with Clang" OFF)
set(SEMISTAR_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize=")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

if(MINGW)
  # Or a caller trusts the registers of its own copy of an inline function, though the linker may take another.
  add_compile_options($<$<CXX_COMPILER_ID:GNU>:-fno-ipa-ra>)
endif()

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)

add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -fno-math-errno $<$<BOOL:${SEMISTAR_WERROR}>:-Werror>)
add_compile_options($ENV{SEMISTAR_OPTIMIZE})  # Such as -O1, where only the packaging is tested.
if(MINGW)
  # GCC does not align the stack for AVX on Windows.
  add_compile_options(-Wa,-mbig-obj $<$<CXX_COMPILER_ID:GNU>:-Wa,-muse-unaligned-vector-move>)
endif()
if(SEMISTAR_SANITIZE)
  add_compile_options(-fsanitize=${SEMISTAR_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_link_options(-fsanitize=${SEMISTAR_SANITIZE})
endif()

add_subdirectory(src)
if(SEMISTAR_PYTHON)
  add_subdirectory(python)
endif()
if(NOT EMSCRIPTEN)
  include(cmake/Install.cmake)
endif()
if(SEMISTAR_TESTS)
  enable_testing()
  if(SEMISTAR_SANITIZE)  # These checks are for the product; in the tests they would double the time to compile.
    add_compile_options(-fno-sanitize=undefined)
  endif()
  add_subdirectory(examples)
  add_subdirectory(benchmarks)
  add_subdirectory(tests)
endif()
