cmake_minimum_required(VERSION 3.20)
project(Leeward VERSION 1.0.0 LANGUAGES C CXX
  DESCRIPTION "Bounded, time-implicit DGSEM for linear transport")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, or Debug for deal.II's assertions" FORCE)
endif()
option(LEEWARD_BUILD_TESTS "Build the tests" OFF)
option(LEEWARD_BUILD_BENCHMARKS "Build the benchmarks" OFF)
option(LEEWARD_SANITIZE "Check addresses and undefined behaviour; only portable kernels" OFF)
option(LEEWARD_WITH_VTK "Read VTK files, if that library is found" ON)
option(LEEWARD_WARNINGS_AS_ERRORS "Stop at the first compiler warning" OFF)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
include(GNUInstallDirs)
include(cmake/dependencies.cmake)

add_compile_options(-Wall -Wextra -Wpedantic -fno-semantic-interposition
  $<$<BOOL:${LEEWARD_WARNINGS_AS_ERRORS}>:-Werror>)

if(LEEWARD_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

add_library(leeward_library SHARED)
add_library(Leeward::leeward ALIAS leeward_library)
set_target_properties(leeward_library PROPERTIES
  OUTPUT_NAME leeward EXPORT_NAME leeward SOVERSION ${PROJECT_VERSION_MAJOR})
file(GLOB sources CONFIGURE_DEPENDS source/*/*.cc)
list(FILTER sources EXCLUDE REGEX "kernel_instances.cc$")
if(VTK_FOUND)
  list(FILTER sources EXCLUDE REGEX "/without_vtk.cc$")
  target_link_libraries(leeward_library PRIVATE ${VTK_LIBRARIES})
else()
  list(FILTER sources EXCLUDE REGEX "/vtk_[a-z]+.cc$")
endif()
target_sources(leeward_library PRIVATE ${sources})
target_include_directories(leeward_library PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(leeward_library PUBLIC cxx_std_17)
target_compile_definitions(leeward_library PRIVATE LEEWARD_VERSION="${PROJECT_VERSION}")
target_link_libraries(leeward_library
  PUBLIC MPI::MPI_CXX
  PRIVATE leeward_dealii Eigen3::Eigen PkgConfig::muparser nlohmann_json::nlohmann_json ZLIB::ZLIB)
include(cmake/kernels.cmake)

# These run once, on a few numbers, and are slow to optimise.
set_source_files_properties(source/element/matrices.cc source/problem/characteristics.cc
  source/element/children.cc
  source/domain/cell_shapes.cc source/domain/generated_domain.cc PROPERTIES COMPILE_OPTIONS $<$<NOT:$<CONFIG:Debug>>:-O1>)

add_executable(leeward source/main.cc)
target_link_libraries(leeward PRIVATE leeward_library CLI11::CLI11)

include(cmake/install.cmake)
if(LEEWARD_BUILD_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(LEEWARD_BUILD_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
