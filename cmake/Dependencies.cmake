# Both ways define the targets Eigen3::Eigen and fmt::fmt, and the same variables for the other libraries.
if(EMSCRIPTEN)
  add_library(Threads::Threads INTERFACE IMPORTED)  # A page from the disk may not share memory.
else()
  find_package(Threads REQUIRED)
endif()
if(SEMISTAR_BUNDLE)
  include(cmake/BundledLibraries.cmake)
else()
  include(cmake/SystemLibraries.cmake)
endif()
