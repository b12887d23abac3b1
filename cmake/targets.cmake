# Declares the project's own targets, so that all get the same warnings and include root.
#
#   lull_library(name SOURCES ... PUBLIC ... PRIVATE ...)
#   lull_program(name SOURCES ... PRIVATE ...)     lands in bin/
#
# With EXPORT, a library is part of the client as users get it.

# Parsing the standard library is half of the time that a typical file takes to compile.
# clang-tidy runs without this, so a missing #include still shows.
if(LULL_BUILD_SERVER)
  file(CONFIGURE OUTPUT empty.cc CONTENT "")
  add_library(lull_standard_headers OBJECT ${PROJECT_BINARY_DIR}/empty.cc)
  target_precompile_headers(lull_standard_headers PRIVATE
    <algorithm> <array> <atomic> <bit> <charconv> <chrono> <condition_variable> <deque>
    <filesystem> <functional> <future> <map> <memory> <mutex> <optional> <random> <span> <sstream>
    <string> <thread> <unordered_map> <variant> <vector>)
endif()

function(lull_export name)
  string(REGEX REPLACE "^lull_" "" short_name ${name})
  set_target_properties(${name} PROPERTIES EXPORT_NAME ${short_name} POSITION_INDEPENDENT_CODE ON)
  target_compile_features(${name} PUBLIC cxx_std_20)
  if(LULL_INSTALL)
    install(TARGETS ${name} EXPORT lull COMPONENT dev)
  endif()
endfunction()

function(lull_configure_target name)
  cmake_parse_arguments(arg "EXPORT" "" "SOURCES;PUBLIC;PRIVATE" ${ARGN})
  if(arg_EXPORT)
    lull_export(${name})
  elseif(TARGET lull_standard_headers)
    target_precompile_headers(${name} REUSE_FROM lull_standard_headers)
    target_compile_options(${name} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fpch-preprocess>
                                           -Wno-error=invalid-pch)
  endif()
  target_sources(${name} PRIVATE ${arg_SOURCES})
  target_link_libraries(${name} PUBLIC ${arg_PUBLIC} PRIVATE ${arg_PRIVATE})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR})
  target_compile_options(${name} PRIVATE -Wall -Wextra $<$<BOOL:${LULL_WERROR}>:-Werror>)
endfunction()

function(lull_library name)
  add_library(${name} STATIC)
  lull_configure_target(${name} ${ARGN})
endfunction()

function(lull_program name)
  add_executable(${name})
  lull_configure_target(${name} ${ARGN})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
endfunction()

# Compiles .proto files, named relative to ROOT, into a library: their messages, or with STUBS
# their gRPC stubs. Generated headers are system headers, to keep warnings and lint off them.
function(lull_proto_library name)
  cmake_parse_arguments(arg "EXPORT;STUBS" "ROOT" "FILES;PUBLIC" ${ARGN})
  set(out ${PROJECT_BINARY_DIR}/generated)
  file(MAKE_DIRECTORY ${out})
  if(arg_STUBS)
    set(suffix grpc.pb)
    set(generator --grpc_out=${out} --plugin=protoc-gen-grpc=${LULL_GRPC_PLUGIN})
  else()
    set(suffix pb)
    set(generator --cpp_out=${out})
  endif()

  add_library(${name} STATIC)
  if(arg_EXPORT)
    lull_export(${name})
  endif()
  foreach(file IN LISTS arg_FILES)
    string(REGEX REPLACE "proto$" ${suffix} stem ${out}/${file})
    add_custom_command(
      OUTPUT ${stem}.cc ${stem}.h
      COMMAND protobuf::protoc -I ${arg_ROOT} ${generator} ${file}
      DEPENDS ${arg_ROOT}/${file}
      VERBATIM)
    target_sources(${name} PRIVATE ${stem}.cc)
  endforeach()
  target_include_directories(${name} SYSTEM PUBLIC $<BUILD_INTERFACE:${out}>)
  target_link_libraries(${name} PUBLIC protobuf::libprotobuf ${arg_PUBLIC})
endfunction()
