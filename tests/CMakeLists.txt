find_package(GTest REQUIRED)
include(GoogleTest)

# Every test gets this, and so do the programs that it starts. They join their threads, so there is
# nothing for ThreadSanitizer to find in its usual second of sleep at each exit.
set(LULL_TEST_ENVIRONMENT
  "TSAN_OPTIONS=atexit_sleep_ms=0:suppressions='${CMAKE_CURRENT_SOURCE_DIR}/tsan.supp'")

# lull_test(name SOURCES ... PRIVATE ... [ONE_THREAD pattern...]) builds one GoogleTest program and
# registers its cases. ThreadSanitizer has nothing to find in those that match a pattern.
function(lull_test name)
  cmake_parse_arguments(test "" "" "ONE_THREAD" ${ARGN})
  set(filter *)
  if(test_ONE_THREAD AND LULL_SANITIZE MATCHES thread)
    list(JOIN test_ONE_THREAD : left_out)
    set(filter -${left_out})
  endif()
  add_executable(${name})
  lull_configure_target(${name} ${test_UNPARSED_ARGUMENTS})
  target_link_libraries(${name} PRIVATE GTest::gmock GTest::gtest_main)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
                       TEST_FILTER ${filter}
                       PROPERTIES ENVIRONMENT "${LULL_TEST_ENVIRONMENT}")
endfunction()

add_subdirectory(interop)
add_subdirectory(layout)
add_subdirectory(snapshot)
add_subdirectory(store)
add_subdirectory(stress)

# These take longer to optimise than to run.
add_compile_options(-Og)
add_subdirectory(buffers)
add_subdirectory(changes)
add_subdirectory(client)
add_subdirectory(dispatch)
add_subdirectory(fuzz)
add_subdirectory(loadgen)
add_subdirectory(protocol)
add_subdirectory(rcu)
add_subdirectory(script)
add_subdirectory(support)

# The code that these test shares nothing between threads.
if(NOT LULL_SANITIZE MATCHES thread)
  add_subdirectory(admin)
  add_subdirectory(common)
  add_subdirectory(settings)
endif()
