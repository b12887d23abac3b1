# Language level, compiler cache and sanitizers: what applies to every target.

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)  # there are none, and a scan preprocesses every file
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

# Relative paths let every checkout share the cache.
find_program(LULL_CCACHE ccache)
if(PROJECT_IS_TOP_LEVEL AND LULL_CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER
      env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} CCACHE_NOHASHDIR=1 CCACHE_DEPEND=1 ${LULL_CCACHE})
endif()

if(LULL_SANITIZE)
  add_compile_options(-fsanitize=${LULL_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  # Position-independent, a program would apply the sanitizer's 600,000 relocations at each start.
  add_link_options(-fsanitize=${LULL_SANITIZE} -no-pie)
endif()

# ThreadSanitizer cannot see fences, and GCC warns of each. Asio's only back up its mutexes, so they
# can go, and the warning still guards our own code.
if(LULL_SANITIZE MATCHES thread)
  add_compile_definitions(BOOST_ASIO_DISABLE_FENCED_BLOCK)
endif()
