if(LULL_SANITIZE)
  set(selection -m "not unsanitized")
endif()

file(GLOB modules CONFIGURE_DEPENDS */test_*.py)
if(LULL_SANITIZE)
  # These measure resident memory, or spend their time in a browser or a compiler.
  list(FILTER modules EXCLUDE REGEX "test_(overload|packages|soak|status_page)")
endif()
foreach(module IN LISTS modules)
  cmake_path(GET module STEM name)
  add_test(NAME interop.${name} COMMAND ${LULL_PYTHON} -B -m pytest ${module} ${selection})
  set_tests_properties(interop.${name} PROPERTIES
    ENVIRONMENT "BIN_DIR=${PROJECT_BINARY_DIR}/bin;PYTEST_DISABLE_PLUGIN_AUTOLOAD=1;${LULL_TEST_ENVIRONMENT}")
endforeach()
