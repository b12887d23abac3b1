# Looks for nghttp2, for this build and for find_package(lull).

find_package(PkgConfig REQUIRED)
pkg_check_modules(LULL_NGHTTP2 QUIET IMPORTED_TARGET GLOBAL libnghttp2>=1.52)
