list(JOIN LULL_ENGINES , engines)
set(environment BIN_DIR=${PROJECT_BINARY_DIR}/bin ENGINES=${engines}
                PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 ${LULL_TEST_ENVIRONMENT})

file(GLOB modules CONFIGURE_DEPENDS */test_*.py)
if(NOT grpcpp IN_LIST LULL_ENGINES)
  list(FILTER modules EXCLUDE REGEX "/test_engines_agree.py$")
endif()
if(LULL_SANITIZE)
  list(APPEND environment SANITIZERS=${LULL_SANITIZE})
  set(selection -m "not unsanitized")
  # These measure resident memory, or spend their time in a browser, a proxy or a compiler.
  list(FILTER modules EXCLUDE REGEX "/test_(overload|status_page).py$|/deployment/[^/]*$")
endif()
if(LULL_SANITIZE MATCHES thread)
  # These are about the generator's input files. Its threads are in test_loadgen.
  list(FILTER modules EXCLUDE REGEX "/test_loadgen_(traces|values).py$")
endif()
foreach(module IN LISTS modules)
  cmake_path(GET module STEM name)
  add_test(NAME interop.${name} COMMAND ${LULL_PYTHON} -B -m pytest ${module} ${selection})
  set_tests_properties(interop.${name} PROPERTIES ENVIRONMENT "${environment}")
endforeach()
