find_package(Boost 1.81 CONFIG REQUIRED COMPONENTS json)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)

# The page becomes a string literal.
file(READ status.html page)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS status.html)
file(CONFIGURE OUTPUT status.html.inc CONTENT "R\"html(@page@)html\"\n" @ONLY)

lull_library(lull_admin
  SOURCES http_session.cc metrics.cc routes.cc status.cc
  PUBLIC lull_protocol
  PRIVATE Boost::json OpenSSL::Crypto PkgConfig::prometheus)
target_include_directories(lull_admin PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
