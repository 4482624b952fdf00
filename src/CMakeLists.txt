file(GLOB public_headers CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/include/semistar/*.hpp)
file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS *.cpp)
list(FILTER library_sources EXCLUDE REGEX "/src/(ampl|c|cli|web)/[^/]*$")
if(WIN32)
  list(FILTER library_sources EXCLUDE REGEX "/platform/system/posix/")
else()
  list(FILTER library_sources EXCLUDE REGEX "/platform/system/windows/")
endif()

add_library(semistar STATIC ${library_sources})
add_library(semistar::semistar ALIAS semistar)
target_sources(semistar PUBLIC FILE_SET HEADERS BASE_DIRS ${PROJECT_SOURCE_DIR}/include FILES ${public_headers})
target_compile_features(semistar PUBLIC cxx_std_20)
# Eigen's allocator depends on the instruction set unless this is fixed, and vectors pass between the
# library and programs that may be built for another.
target_compile_definitions(semistar PUBLIC EIGEN_MAX_ALIGN_BYTES=64 EIGEN_MAX_STATIC_ALIGN_BYTES=16)
set_source_files_properties(core/names.cpp PROPERTIES COMPILE_DEFINITIONS SEMISTAR_VERSION="${PROJECT_VERSION}")
target_include_directories(semistar PRIVATE .)
target_include_directories(semistar SYSTEM PRIVATE ${FAST_FLOAT_INCLUDE_DIR} ${HIGHWAY_INCLUDE_DIR})
target_link_libraries(semistar PUBLIC Eigen3::Eigen PRIVATE fmt::fmt Threads::Threads ${HIGHWAY_LIBRARY}
                      ${EXPAT_LIBRARIES} ${MINIZIP_LIBRARY} ${ZLIB_LIBRARY}
                      $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)
target_compile_definitions(semistar PRIVATE EIGEN_MPL2_ONLY)  # Refuses the parts of Eigen that are under the LGPL.
# The kernels include themselves, and the system's headers define macros with everyday names.
file(GLOB kept_apart core/names.cpp platform/kernels.cpp market/prices/path_loops.cpp
     terms/polyhedral/dual_active_set.cpp platform/system/*/*.cpp)
set_source_files_properties(${kept_apart} PROPERTIES SKIP_PRECOMPILE_HEADERS ON SKIP_UNITY_BUILD_INCLUSION ON)
# The loops that they do not vectorise themselves are over a handful of rows, where vector code costs more than it saves.
set_source_files_properties(terms/polyhedral/dual_active_set.cpp terms/polyhedral/steady_blocks.cpp
                            PROPERTIES SKIP_PRECOMPILE_HEADERS ON COMPILE_OPTIONS -fno-tree-vectorize)
# Likewise, most columns of a sparse matrix have two or three entries.
set_source_files_properties(linear/sparse_system.cpp linear/sparse/pattern.cpp linear/sparse/static_factor.cpp
                            linear/sparse/thin_columns.cpp linear/sparse/supernodes.cpp linear/sparse/row_slices.cpp
                            linear/sparse/sparse_solver.cpp linear/sparse/scaled_jacobian.cpp methods/auto/box_sweeps.cpp
                            PROPERTIES COMPILE_OPTIONS "$<$<CXX_COMPILER_ID:GNU>:-fvect-cost-model=very-cheap>" SKIP_PRECOMPILE_HEADERS ON)
target_precompile_headers(semistar PRIVATE <Eigen/Core> <Eigen/SparseCore> <fmt/format.h> <filesystem> <functional> <random>)
if(SEMISTAR_FUZZ)
  target_compile_options(semistar PRIVATE -fsanitize=fuzzer-no-link)
endif()

# It has a class with members of file-local types, of which GCC warns unless it is compiled alone.
set_source_files_properties(tables/workbook/sheet_reader.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# For the program, the bindings and the tests, which see the headers in src/ too.
add_library(semistar_internal INTERFACE)
target_include_directories(semistar_internal INTERFACE .)
target_link_libraries(semistar_internal INTERFACE semistar fmt::fmt)

file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cpp)
set_source_files_properties(cli/program.cpp PROPERTIES COMPILE_DEFINITIONS SEMISTAR_VERSION="${PROJECT_VERSION}" COMPILE_OPTIONS -O1)
add_library(semistar_web_entries OBJECT EXCLUDE_FROM_ALL web/entries.cpp)  # In any build, so that the linter sees it.
target_link_libraries(semistar_web_entries PRIVATE semistar_internal nlohmann_json::nlohmann_json)
if(EMSCRIPTEN)
  list(FILTER cli_sources EXCLUDE REGEX "/(main|solve_nl).cpp$")
  add_executable(semistar_web ${cli_sources})
  target_include_directories(semistar_web SYSTEM PRIVATE ${CLI11_INCLUDE_DIR})
  target_link_libraries(semistar_web PRIVATE semistar_web_entries semistar_internal)
    # Linking at -O1 leaves out wasm-opt, which conda-forge has in a version too old for its own Emscripten.
  target_link_options(semistar_web PRIVATE -O1 -Wno-version-check --no-entry -sMODULARIZE -sEXPORT_NAME=createSemistar -sENVIRONMENT=worker
                      -sEXPORTED_FUNCTIONS=_semistar_run,_semistar_outline -sEXPORTED_RUNTIME_METHODS=FS,ccall
                      -sALLOW_MEMORY_GROWTH -sMAXIMUM_MEMORY=2GB -sSTACK_SIZE=8MB -sINITIAL_HEAP=32MB -sDYNAMIC_EXECUTION=0)
  return()
endif()

file(GLOB ampl_sources CONFIGURE_DEPENDS ampl/*.cpp)
add_library(semistar_ampl STATIC ${ampl_sources})
target_include_directories(semistar_ampl SYSTEM PRIVATE ${ASL_INCLUDE_DIR})
target_link_libraries(semistar_ampl PUBLIC semistar_internal PRIVATE ${ASL_LIBRARY} ${CMAKE_DL_LIBS})

add_executable(semistar_cli ${cli_sources})
set_target_properties(semistar_cli PROPERTIES OUTPUT_NAME semistar)

target_include_directories(semistar_cli SYSTEM PRIVATE ${CLI11_INCLUDE_DIR})
target_link_libraries(semistar_cli PRIVATE semistar_ampl)
if(WIN32)
  enable_language(RC)
  target_sources(semistar_cli PRIVATE platform/system/windows/program.rc)
endif()

add_library(semistar_c SHARED c/interface.cpp c/problem.cpp)
set_target_properties(semistar_c PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
                      DEFINE_SYMBOL SEMISTAR_BUILDING_C_LIBRARY LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
target_include_directories(semistar_c INTERFACE ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(semistar_c PRIVATE semistar_internal)
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  target_link_options(semistar_c PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/c/exports.map)
endif()
