find_package(benchmark REQUIRED)
find_package(LAPACK REQUIRED)

include_directories(${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/source)

add_executable(step_cost step_cost.cc)
target_link_libraries(step_cost PRIVATE leeward_library nlohmann_json::nlohmann_json)

add_executable(block_inverses block_inverses.cc)
target_link_libraries(block_inverses PRIVATE leeward_library benchmark::benchmark LAPACK::LAPACK)

add_executable(upwind_volumes upwind_volumes.cc)
