# The component "runtime" is what needs no C++ compiler: the program, and the C library with its header.
install(TARGETS semistar_cli semistar_c COMPONENT runtime)
install(FILES include/semistar.h TYPE INCLUDE COMPONENT runtime)
install(FILES LICENSE TYPE DOC COMPONENT runtime)
install(DIRECTORY licenses TYPE DOC COMPONENT runtime)
file(RELATIVE_PATH prefix_from_pc /${CMAKE_INSTALL_LIBDIR}/pkgconfig /)
configure_file(cmake/semistar.pc.in semistar.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/semistar.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig COMPONENT runtime)

if(SEMISTAR_BUNDLE)  # A C++ program must share Eigen with the library, so that takes the system's.
  return()
endif()
include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/semistar)
install(TARGETS semistar EXPORT semistar FILE_SET HEADERS)
install(EXPORT semistar NAMESPACE semistar:: FILE semistarTargets.cmake DESTINATION ${config_dir})
write_basic_package_version_file(semistarConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/semistarConfig.cmake ${PROJECT_BINARY_DIR}/semistarConfigVersion.cmake
        DESTINATION ${config_dir})
