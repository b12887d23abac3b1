# What `cmake --install` and `cpack` do. The libraries add themselves, through lull_export().

include(CMakePackageConfigHelpers)

set(package_directory ${CMAKE_INSTALL_LIBDIR}/cmake/lull)
write_basic_package_version_file(lull-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT lull NAMESPACE lull:: FILE lull-targets.cmake DESTINATION ${package_directory}
        COMPONENT dev)
configure_file(cmake/lull-config.cmake.in lull-config.cmake @ONLY)
install(FILES cmake/grpc.cmake cmake/nghttp2.cmake ${PROJECT_BINARY_DIR}/lull-config.cmake
              ${PROJECT_BINARY_DIR}/lull-config-version.cmake
        DESTINATION ${package_directory} COMPONENT dev)
install(DIRECTORY client/include/lull TYPE INCLUDE COMPONENT dev)
install(DIRECTORY proto/lull TYPE INCLUDE COMPONENT dev)

if(NOT LULL_BUILD_SERVER)
  return()
endif()

install(TARGETS lull-server lull-cli lull-loadgen COMPONENT programs)
install(FILES config/lull.service DESTINATION lib/systemd/system COMPONENT programs)
install(FILES config/lull.sysusers DESTINATION lib/sysusers.d RENAME lull.conf COMPONENT programs)
# The manual, with all that it links to.
install(DIRECTORY config docs examples proto TYPE DOC COMPONENT programs)
install(FILES README.md CONTRIBUTING.md LICENSE compose.yaml TYPE DOC COMPONENT programs)
install(FILES LICENSE TYPE DOC RENAME copyright COMPONENT programs)
# The server holds a copy of cjson: see lua.cmake.
install(FILES /usr/share/doc/lua-cjson-dev/copyright TYPE DOC RENAME copyright.lua-cjson
        COMPONENT programs OPTIONAL)
# Only the Debian package has this, since only dpkg keeps an operator's edits.
install(FILES config/lull.toml DESTINATION /etc/lull COMPONENT settings EXCLUDE_FROM_ALL)

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Lull authors")
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
set(CPACK_STRIP_FILES ON)
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
    OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)

set(CPACK_COMPONENT_PROGRAMS_GROUP server)
set(CPACK_COMPONENT_SETTINGS_GROUP server)
set(CPACK_DEBIAN_SERVER_PACKAGE_NAME lull)
set(CPACK_DEBIAN_SERVER_DESCRIPTION "The server, lull-cli and lull-loadgen.")
set(CPACK_DEBIAN_SERVER_PACKAGE_SECTION database)
set(CPACK_DEBIAN_SERVER_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_SERVER_PACKAGE_DEPENDS "passwd, procps")  # for useradd, and the unit's kill
file(GLOB CPACK_DEBIAN_SERVER_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_LIST_DIR}/debian/*)

set(CPACK_DEBIAN_DEV_PACKAGE_NAME lull-dev)
set(CPACK_DEBIAN_DEV_DESCRIPTION "The C++ client library and the .proto files.")
set(CPACK_DEBIAN_DEV_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEV_PACKAGE_DEPENDS
    "libgrpc++-dev, libnghttp2-dev, libprotobuf-dev, libssl-dev, pkg-config, protobuf-compiler-grpc")

include(CPack)
