include_directories(${PROJECT_SOURCE_DIR})

# waymark_library(NAME [HOT] SOURCES file... USES target...). Every route passes through HOT code.
function(waymark_library name)
  cmake_parse_arguments(ARG "HOT" "" "SOURCES;USES" ${ARGN})
  add_library(${name} STATIC ${ARG_SOURCES})
  target_link_libraries(${name} PUBLIC ${ARG_USES})
  if(ARG_HOT)
    target_compile_options(${name} PRIVATE ${WAYMARK_HOT_COMPILE_OPTIONS})
  endif()
endfunction()

add_custom_target(programs)
add_custom_target(test_programs)

# waymark_program(NAME [HOT] SOURCES file... USES target...) leaves the program in bin/.
function(waymark_program name)
  cmake_parse_arguments(ARG "HOT" "" "SOURCES;USES" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  target_link_libraries(${name} PRIVATE ${ARG_USES})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
  add_dependencies(programs ${name})
  if(ARG_HOT)
    target_compile_options(${name} PRIVATE ${WAYMARK_HOT_COMPILE_OPTIONS})
    target_link_options(${name} PRIVATE ${WAYMARK_HOT_LINK_OPTIONS})
  endif()
endfunction()

# waymark_test(NAME [REAL_DATA] SOURCES file... USES target...) is one Catch2 program in tests/, run
# by CTest. With REAL_DATA, its cases that need the real data are a second test, which may be skipped.
function(waymark_test name)
  cmake_parse_arguments(ARG "REAL_DATA" "" "SOURCES;USES" ${ARGN})
  add_executable(${name} ${ARG_SOURCES})
  target_link_libraries(${name} PRIVATE test_support ${ARG_USES})
  # Optimising assertions takes far longer than running them.
  target_compile_options(${name} PRIVATE -O0 -U_FORTIFY_SOURCE)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  add_dependencies(test_programs ${name})
  add_test(NAME ${name} COMMAND ${name} WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
  if(ARG_REAL_DATA)
    add_test(NAME ${name}_real_data COMMAND ${name} "[real-data]"
             WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})
    set_tests_properties(${name}_real_data PROPERTIES
      SKIP_REGULAR_EXPRESSION "skipped: the real routing data"
      FAIL_REGULAR_EXPRESSION "No tests ran")
  endif()
endfunction()
