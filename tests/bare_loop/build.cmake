add_executable(bare_loop ${CMAKE_CURRENT_LIST_DIR}/bare_loop.cpp)
target_include_directories(bare_loop PRIVATE ${PROJECT_SOURCE_DIR})
