include(CMakePackageConfigHelpers)

set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/semistar)
install(TARGETS semistar EXPORT semistar FILE_SET HEADERS)
install(TARGETS semistar_cli)
install(EXPORT semistar NAMESPACE semistar:: FILE semistarTargets.cmake DESTINATION ${config_dir})
write_basic_package_version_file(semistarConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/semistarConfig.cmake ${PROJECT_BINARY_DIR}/semistarConfigVersion.cmake
        DESTINATION ${config_dir})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR})
