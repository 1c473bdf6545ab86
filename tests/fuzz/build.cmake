# The fuzzer shares the sanitizer build. Only the parsers get its coverage counters.
if(CMAKE_BUILD_TYPE STREQUAL "Sanitize")
  target_compile_options(qscale_daemon PRIVATE -fsanitize=fuzzer-no-link
                         -fsanitize-coverage-allowlist=${CMAKE_CURRENT_LIST_DIR}/coverage.txt)
  add_executable(fuzz_parsers EXCLUDE_FROM_ALL ${CMAKE_CURRENT_LIST_DIR}/fuzz_parsers.cpp)
  target_link_libraries(fuzz_parsers PRIVATE qscale_daemon)
  target_link_options(fuzz_parsers PRIVATE -fsanitize=fuzzer)
endif()
