# Both ways define the targets Eigen3::Eigen and fmt::fmt, and the same variables for the other libraries.
find_package(Threads REQUIRED)
if(SEMISTAR_BUNDLE)
  include(cmake/BundledLibraries.cmake)
else()
  include(cmake/SystemLibraries.cmake)
endif()
