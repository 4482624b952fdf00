# Downloads the sources of the libraries that a self-contained build compiles in.
set(SEMISTAR_SOURCES ${PROJECT_BINARY_DIR}/sources CACHE PATH "Where the libraries' sources are kept, a folder for each")

# A machine that has apt may reach no host but its mirror, so that is asked first.
find_program(APT_GET apt-get NO_CMAKE_FIND_ROOT_PATH)
if(APT_GET)
  execute_process(COMMAND ${APT_GET} indextargets --no-release-info --format "$(REPO_URI)" OUTPUT_VARIABLE mirrors ERROR_QUIET)
  string(REGEX MATCHALL "http[^\n]+" mirrors "${mirrors}")
  list(REMOVE_DUPLICATES mirrors)
  list(FILTER mirrors EXCLUDE REGEX "-security")
endif()

# Sets <name>_source to the unpacked folder. Debian's archive has its own checksum where it was repacked.
function(semistar_source name version)
  cmake_parse_arguments(PARSE_ARGV 2 arg "" "URL;SHA256;DEBIAN;DEBIAN_SHA256" "")
  set(folder ${SEMISTAR_SOURCES}/${name}-${version})
  set(${name}_source ${folder} PARENT_SCOPE)
  if(EXISTS ${folder})
    return()
  endif()
  list(TRANSFORM mirrors APPEND pool/main/${arg_DEBIAN} OUTPUT_VARIABLE urls)
  file(REMOVE_RECURSE ${folder}.partial)
  foreach(url ${urls} ${arg_URL})
    file(DOWNLOAD ${url} ${folder}.partial/archive STATUS status INACTIVITY_TIMEOUT 60 TLS_VERIFY ON)
    file(SHA256 ${folder}.partial/archive checksum)
    if(checksum STREQUAL arg_SHA256 OR checksum STREQUAL arg_DEBIAN_SHA256)
      file(ARCHIVE_EXTRACT INPUT ${folder}.partial/archive DESTINATION ${folder}.partial/unpacked)
      file(GLOB top LIST_DIRECTORIES true ${folder}.partial/unpacked/*)
      file(RENAME ${top} ${folder})
      file(REMOVE_RECURSE ${folder}.partial)
      return()
    endif()
    if(status MATCHES "^0;")
      set(status "it has another checksum")
    endif()
    string(APPEND failures "\n  ${url}: ${status}")
  endforeach()
  message(FATAL_ERROR "${name} ${version} could not be downloaded:${failures}\nUnpack it as ${folder}, and try again.")
endfunction()

semistar_source(eigen 3.4.0
  URL https://gitlab.com/libeigen/eigen/-/archive/3.4.0/eigen-3.4.0.tar.bz2
  SHA256 b4c198460eba6f28d34894e3a5710998818515104d6e74e5cc331ce31e46e626
  DEBIAN e/eigen3/eigen3_3.4.0.orig.tar.bz2)
semistar_source(fmt 9.1.0
  URL https://github.com/fmtlib/fmt/releases/download/9.1.0/fmt-9.1.0.zip
  SHA256 cceb4cb9366e18a5742128cb3524ce5f50e88b476f1e54737a47ffdf4df4c996
  DEBIAN f/fmtlib/fmtlib_9.1.0+ds1.orig.tar.gz
  DEBIAN_SHA256 84ce1c2d0be3a9863935137969dcec6970125caac032f82474640bfc81463583)
semistar_source(json 3.11.2
  URL https://github.com/nlohmann/json/archive/refs/tags/v3.11.2.tar.gz
  SHA256 d69f9deb6a75e2580465c6c4c5111b89c4dc2fa94e3a85fcd2ffcd9a143d9273
  DEBIAN n/nlohmann-json3/nlohmann-json3_3.11.2.orig.tar.gz)
semistar_source(fast_float 3.9.0
  URL https://github.com/fastfloat/fast_float/archive/refs/tags/v3.9.0.tar.gz
  SHA256 a10443e13748291709b422b2da49fc6753a1a43bf24205d4600595dfe3d811bb
  DEBIAN f/fast-float/fast-float_3.9.0.orig.tar.gz)
semistar_source(cli11 2.1.2
  URL https://github.com/CLIUtils/CLI11/archive/refs/tags/v2.1.2.tar.gz
  SHA256 26291377e892ba0e5b4972cdfd4a2ab3bf53af8dac1f4ea8fe0d1376b625c8cb
  DEBIAN c/cli11/cli11_2.1.2+ds.orig.tar.xz
  DEBIAN_SHA256 8143d20b688e98ccce8e24562d3b68e5f47c12e896c42c7ca8553dbde5bed55d)
semistar_source(highway 1.2.0
  URL https://github.com/google/highway/archive/refs/tags/1.2.0.tar.gz
  SHA256 7e0be78b8318e8bdbf6fa545d2ecb4c90f947df03f7aadc42c1967f019e63343
  DEBIAN h/highway/highway_1.2.0.orig.tar.gz)
semistar_source(expat 2.7.1
  URL https://github.com/libexpat/libexpat/archive/refs/tags/R_2_7_1.tar.gz
  SHA256 85372797ff0673a8fc4a6be16466bb5a0ca28c0dcf3c6f7ac1686b4a3ba2aabb
  DEBIAN e/expat/expat_2.7.1.orig.tar.gz)
semistar_source(zlib 1.3.1
  URL https://github.com/madler/zlib/releases/download/v1.3.1/zlib-1.3.1.tar.gz
  SHA256 9a93b2b7dfdac77ceba5a558a580e74667dd6fede4585b91eefb60f03b72df23
  DEBIAN z/zlib/zlib_1.3.dfsg+really1.3.1.orig.tar.gz
  DEBIAN_SHA256 60dd315c07f616887caa029408308a018ace66e3d142726a97db164b3b8f69fb)
# Debian has netlib's snapshot of 2019, which has no lasting address of its own; the makers' release is newer.
semistar_source(asl 1
  URL https://github.com/ampl/asl/archive/refs/tags/v1.0.1.tar.gz
  SHA256 57b767161fd95869757daa0761d9b19fa39ad5de4315f95a3c0dff08b0d4c4f2
  DEBIAN liba/libamplsolver/libamplsolver_0~20190702.orig.tar.xz
  DEBIAN_SHA256 85b05cd5e0dfa44ff063daccd8107238025be40241d639a6741681926a7344cf)
