# Compiles the libraries from their sources, so that the products need nothing but the system's C library.
include(cmake/Sources.cmake)
set(generated ${PROJECT_BINARY_DIR}/generated)

function(semistar_bundle name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;INCLUDE;DEFINE;PRIVATE_DEFINE;LINK")
  add_library(${name} STATIC EXCLUDE_FROM_ALL ${arg_SOURCES})
  set_target_properties(${name} PROPERTIES UNITY_BUILD OFF C_STANDARD 11 C_VISIBILITY_PRESET hidden)
  target_include_directories(${name} SYSTEM PUBLIC ${arg_INCLUDE})
  target_compile_definitions(${name} PUBLIC ${arg_DEFINE} PRIVATE ${arg_PRIVATE_DEFINE})
  target_compile_options(${name} PRIVATE -w $<$<CONFIG:Release>:-O2>)
  target_link_libraries(${name} PUBLIC ${arg_LINK})
endfunction()

add_library(Eigen3::Eigen INTERFACE IMPORTED)
target_include_directories(Eigen3::Eigen INTERFACE ${eigen_source})
add_library(nlohmann_json::nlohmann_json INTERFACE IMPORTED)
target_include_directories(nlohmann_json::nlohmann_json INTERFACE ${json_source}/include)
set(FAST_FLOAT_INCLUDE_DIR ${fast_float_source}/include)
set(CLI11_INCLUDE_DIR ${cli11_source}/include)

semistar_bundle(bundled_fmt SOURCES ${fmt_source}/src/format.cc INCLUDE ${fmt_source}/include)
add_library(fmt::fmt ALIAS bundled_fmt)

semistar_bundle(bundled_highway SOURCES ${highway_source}/hwy/targets.cc ${highway_source}/hwy/abort.cc
                ${highway_source}/hwy/per_target.cc INCLUDE ${highway_source} DEFINE HWY_STATIC_DEFINE)
set(HIGHWAY_INCLUDE_DIR ${highway_source})
set(HIGHWAY_LIBRARY bundled_highway)

set(expat ${expat_source}/expat/lib)
file(CONFIGURE OUTPUT ${generated}/expat/expat_config.h CONTENT [[
#define BYTEORDER 1234
#define XML_GE 1
#define XML_CONTEXT_BYTES 1024
#if defined(__APPLE__)
#define HAVE_ARC4RANDOM_BUF 1
#elif !defined(_WIN32)
#define XML_DEV_URANDOM 1
#endif
]])
semistar_bundle(bundled_expat SOURCES ${expat}/xmlparse.c ${expat}/xmlrole.c ${expat}/xmltok.c
                INCLUDE ${expat} ${generated}/expat DEFINE XML_STATIC)
set(EXPAT_LIBRARIES bundled_expat)

set(zip_sources adler32 crc32 deflate inffast inflate inftrees trees zutil contrib/minizip/ioapi contrib/minizip/unzip
    contrib/minizip/zip)
if(WIN32)
  list(APPEND zip_sources contrib/minizip/iowin32)
endif()
list(TRANSFORM zip_sources REPLACE ".+" "${zlib_source}/\\0.c")
semistar_bundle(bundled_zip SOURCES ${zip_sources} INCLUDE ${zlib_source} ${zlib_source}/contrib PRIVATE_DEFINE NOCRYPT NOUNCRYPT)
set(MINIZIP_LIBRARY bundled_zip)  # It holds zlib too.

if(EMSCRIPTEN)
  return()
endif()

# The AMPL Solver Library's makefile lists its sources, and would run a program to describe the arithmetic.
if(EXISTS ${asl_source}/src/solvers)
  set(asl_source ${asl_source}/src/solvers)
endif()
file(READ ${asl_source}/makefile.u makefile)
string(REGEX MATCH "\na = [^=:]*\n\n" listed "${makefile}")
string(REGEX MATCHALL "[A-Za-z0-9_]+\\.c" asl_sources "${listed}")
list(REMOVE_ITEM asl_sources details.c)
list(TRANSFORM asl_sources PREPEND ${asl_source}/)
if(NOT CMAKE_SIZEOF_VOID_P EQUAL 8 OR CMAKE_C_BYTE_ORDER STREQUAL BIG_ENDIAN)
  message(FATAL_ERROR "The self-contained build is for little-endian machines with 64 bits.")
endif()
file(CONFIGURE OUTPUT ${generated}/asl/arith.h CONTENT [[
#define IEEE_8087
#define Arith_Kind_ASL 1
#define Long int
#define Intcast (int)(long long)
#define Double_Align
#define X64_bit_pointers
#define QNaN0 0x0
#define QNaN1 0x7ff80000
#ifdef _WIN32
#define LONG_LONG_POINTERS
#endif
]])
file(CONFIGURE OUTPUT ${generated}/asl/details.c CONTENT "char sysdetails_ASL[] = \"@CMAKE_SYSTEM_NAME@\";\n")
configure_file(${asl_source}/stdio1.h0 ${generated}/asl/stdio1.h COPYONLY)
semistar_bundle(bundled_asl SOURCES ${asl_sources} ${generated}/asl/details.c INCLUDE ${asl_source} ${generated}/asl
                PRIVATE_DEFINE ASL_NO_FPINITMT $<$<NOT:$<PLATFORM_ID:Windows>>:_GNU_SOURCE>)
set(ASL_INCLUDE_DIR ${asl_source})
set(ASL_LIBRARY bundled_asl)

if(MINGW)
  add_link_options(-static)
elseif(CMAKE_CXX_COMPILER_ID STREQUAL GNU AND NOT APPLE)
  # Hidden, so that they cannot be confused with the system's in the same process.
  add_link_options(-static-libstdc++ -static-libgcc LINKER:--exclude-libs,ALL)
endif()

if(SEMISTAR_TESTS)
  set(GOOGLETEST_SOURCE /usr/src/googletest CACHE PATH "GoogleTest's sources, which Debian's package googletest has")
  set(INSTALL_GTEST OFF)
  add_subdirectory(${GOOGLETEST_SOURCE} googletest EXCLUDE_FROM_ALL SYSTEM)
endif()
